import type { FilterContext } from '../../chain/context.js'
import { fromBase64url, fromUtf8 } from '../../crypto/encoding.js'
import { parseFrozen } from '../../support/json.js'
import type { JsonObject } from '../../support/types.js'
import { checkAudience, checkTimes } from './claims.js'
import { invalidToken } from './errors.js'
import type { KeySet } from './keys.js'
import type { Trust } from './trust.js'

/** Large directories put hundreds of groups into a token. */
export const MAX_TOKEN_LENGTH = 16 * 1024
const TOKEN_SYNTAX = /^[\w.~+/-]+=*$/
/** Other kinds of JWT, such as logout tokens and DPoP proofs, are no access tokens (RFC 8725 §3.11). */
const ACCESS_TOKEN_TYPE = /^(?:application\/)?(?:at\+)?jwt$/i
/** Without a `kid` several keys may fit, and each costs a check. */
const MAX_KEYS_TRIED = 5

export interface Verified {
  readonly trust: Trust
  readonly claims: JsonObject
}

interface Decoded {
  readonly header: JsonObject
  readonly claims: JsonObject
}

function decodePart(part = ''): JsonObject | undefined {
  const bytes = fromBase64url(part)
  return parseFrozen((bytes && fromUtf8(bytes)) ?? '')
}

function decode(token: string): Decoded | undefined {
  const parts = token.split('.')
  const header = parts.length === 3 && decodePart(parts[0])
  const claims = header && decodePart(parts[1])
  return header && claims ? { header, claims } : undefined
}

async function checkSignature(
  token: string,
  { alg, kid, typ = 'JWT' }: JsonObject,
  trust: Trust,
  security: FilterContext,
): Promise<void> {
  if (typeof typ !== 'string' || !ACCESS_TOKEN_TYPE.test(typ))
    throw invalidToken('The token is not an access token.')
  const algorithm = typeof alg === 'string' ? alg : ''
  const named = (keys: KeySet): KeySet =>
    keys.filter(({ id }) => kid === undefined || id === undefined || id === kid)

  let keys = named(await trust.keys.current(security))
  if (keys.length === 0 && trust.keys.refreshed) keys = named(await trust.keys.refreshed())
  const fitting = keys.filter(({ algorithms }) => algorithms.includes(algorithm))
  if (fitting.length === 0)
    throw invalidToken('No key of the issuer fits the token and its algorithm.')
  for (const key of fitting.slice(0, MAX_KEYS_TRIED))
    if (await key.verifies(token, algorithm)) return
  throw invalidToken('The signature is wrong.')
}

async function introspect(
  token: string,
  trust: Trust | undefined,
  security: FilterContext,
): Promise<Verified> {
  if (!trust?.introspection || !trust.issuer) throw invalidToken('The token is malformed.')
  const claims = await trust.introspection.ask(token, trust.issuer)
  if (claims.iss !== undefined && !trust.isIssuer(claims.iss, security))
    throw invalidToken('The token is from another issuer.')
  // RFC 7662 §2.2 makes the expiry optional: the issuer has just said that the token is active.
  checkTimes({ exp: Number.MAX_SAFE_INTEGER, ...claims }, trust.skewMs)
  checkAudience(claims, trust.audiences(security))
  return { trust, claims }
}

export type Verifier = (token: string, security: FilterContext) => Promise<Verified>

/** Checks a token's origin, signature, times and audience. */
export function createVerifier(trusts: readonly Trust[]): Verifier {
  const forOpaque = trusts.find(({ introspection }) => introspection)

  return async (token, security) => {
    if (token.length > MAX_TOKEN_LENGTH)
      throw invalidToken(`The token exceeds ${MAX_TOKEN_LENGTH} characters.`)
    if (!TOKEN_SYNTAX.test(token)) throw invalidToken('The token is malformed.')
    const decoded = decode(token)
    if (!decoded) return introspect(token, forOpaque, security)

    // The unchecked `iss` only chooses among the configured issuers; it leads to no URL.
    const { header, claims } = decoded
    const trust = trusts.find((candidate) => candidate.isIssuer(claims.iss, security))
    if (!trust) throw invalidToken('The token is from another issuer.')
    if (trust.introspection?.takesJwts) return introspect(token, trust, security)
    await checkSignature(token, header, trust, security)
    checkTimes(claims, trust.skewMs)
    checkAudience(claims, trust.audiences(security))
    return { trust, claims }
  }
}
