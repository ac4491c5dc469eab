import { calculateJwkThumbprint, EmbeddedJWK, type JWK, jwtVerify } from 'jose'
import type { FilterContext } from '../../chain/context.js'
import { digest } from '../../crypto/primitives.js'
import { rawPathOf } from '../../http/url.js'
import { partitionFor } from '../../store/partitions.js'
import { requireAtomic } from '../../store/require.js'
import type { Store } from '../../store/store.js'
import { AuthenticationError } from '../../support/errors.js'
import { checkOptions, type Duration, parseDuration } from '../../support/options.js'
import type { ProofOfPossession } from './bearer.js'
import { ASYMMETRIC } from './keys.js'

export interface DpopOptions {
  /** Refuses tokens that are not bound to a key. */
  readonly required?: boolean
  /** How far a proof's time may be from ours, either way. The default is 60 seconds. */
  readonly maxAge?: Duration
}

const MAX_PROOF_LENGTH = 8192
/** A proof's id is kept a little past its window, since the store has a clock of its own. */
const CLOCK_MARGIN_MS = 10_000

const invalidProof = (message: string): AuthenticationError =>
  new AuthenticationError('invalid_dpop_proof', message)

/** RFC 9449 §4.3: without query and fragment, and after the normalisation of RFC 3986 §6.2.2. */
function comparable(url: unknown): string | undefined {
  if (typeof url !== 'string' || !URL.canParse(url)) return undefined
  const { origin, pathname } = new URL(url)
  return (origin + pathname).replace(/%[\da-f]{2}/gi, (escaped) => {
    const char = String.fromCharCode(Number.parseInt(escaped.slice(1), 16))
    return /[\w.~-]/.test(char) ? char : escaped.toUpperCase()
  })
}

async function readProof(
  proof: string,
): Promise<{ claims: Record<string, unknown>; thumbprint: string }> {
  try {
    if (proof.length > MAX_PROOF_LENGTH) throw new RangeError()
    const { payload, protectedHeader } = await jwtVerify(proof, EmbeddedJWK, {
      typ: 'dpop+jwt',
      algorithms: [...ASYMMETRIC],
    })
    return { claims: payload, thumbprint: await calculateJwkThumbprint(protectedHeader.jwk as JWK) }
  } catch {
    throw invalidProof('The request needs exactly one well-formed DPoP proof.')
  }
}

async function checkProof(
  store: Store,
  windowMs: number,
  security: FilterContext,
  token: string,
  boundTo: string,
): Promise<void> {
  const { request, origin } = security
  const { claims, thumbprint } = await readProof(request.headers.get('dpop') ?? '')
  const { htm, htu, iat, jti, ath } = claims
  if (thumbprint !== boundTo)
    throw new AuthenticationError('invalid_token', 'The token is bound to another key.')
  if (
    htm !== request.method ||
    comparable(htu) !== comparable(origin + rawPathOf(request.url)) ||
    ath !== (await digest(token))
  ) {
    throw invalidProof('The proof is for another request or token.')
  }
  if (typeof iat !== 'number' || !(Math.abs(Date.now() - iat * 1000) <= windowMs))
    throw invalidProof('The proof is too old or too new.')
  if (typeof jti !== 'string' || !jti) throw invalidProof('The proof has no id.')

  const key = { kind: 'proof', id: await digest(jti) }
  const { completed } = await store.transact(await partitionFor('proof', thumbprint), [
    { op: 'check', ...key, fields: null },
    {
      op: 'put',
      ...key,
      fields: {},
      expiresAt: Math.ceil(iat * 1000) + windowMs + CLOCK_MARGIN_MS,
    },
  ])
  if (!completed) throw invalidProof('The proof was already used.')
}

/**
 * Accepts tokens that are bound to their client's key (RFC 9449). Each proof works once.
 *
 * @example
 * bearer({ issuer, audience, dpop: dpop() })
 */
export function dpop(options: DpopOptions = {}): ProofOfPossession {
  checkOptions('dpop()', options, ['required', 'maxAge'])
  const windowMs = parseDuration('dpop().maxAge', options.maxAge ?? 60)
  return {
    required: options.required === true,
    algorithms: ASYMMETRIC,
    setup(chain) {
      const store = requireAtomic(chain.store, 'dpop()')
      return (security, token, thumbprint) =>
        checkProof(store, windowMs, security, token, thumbprint)
    },
  }
}
