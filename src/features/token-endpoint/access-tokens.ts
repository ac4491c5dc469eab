import { SignJWT } from 'jose'
import type { Authentication, Identity } from '../../authentication/authentication.js'
import type { FilterContext } from '../../chain/context.js'
import { randomToken } from '../../crypto/primitives.js'
import { SecurityError } from '../../support/errors.js'
import type { JsonObject } from '../../support/types.js'
import { usernameKey } from '../../users/username.js'
import { wordsOf } from '../jwt/claims.js'
import { invalidToken } from '../jwt/errors.js'
import type { Trust } from '../jwt/trust.js'
import { MAX_TOKEN_LENGTH } from '../jwt/verify.js'
import { Families, type Family, familyId, parseFamilyId } from './families.js'
import { audienceOf, issuerOf, type Settings } from './options.js'
import { ALGORITHM, type KeyRing, keyRings } from './signing-keys.js'

/** The clocks of one deployment differ by far less than those of two parties. */
const OWN_SKEW_MS = 5000

export interface AccessTokens {
  readonly trust: Trust
  ring(security: FilterContext): Promise<KeyRing>
  sign(security: FilterContext, auth: Authentication, family: Family): Promise<string>
}

/** Both sides of our own access tokens: making them, and accepting them in `bearer()`. */
export function accessTokens(settings: Settings): AccessTokens {
  const ringOf = keyRings(settings.url, settings.keyPeriodMs)
  const ring = ({ services }: FilterContext): Promise<KeyRing> => ringOf(services.keys)

  async function sign(
    security: FilterContext,
    auth: Authentication,
    family: Family,
  ): Promise<string> {
    const { name, accountId, authorities, details } = auth
    const { privateKey, jwk } = (await ring(security)).signer
    const iat = Math.floor(Date.now() / 1000)
    const token = await new SignJWT({
      ...{
        iss: issuerOf(settings, security),
        aud: audienceOf(settings, security),
        sub: name,
        jti: randomToken(),
      },
      ...{
        iat,
        exp: iat + Math.ceil(settings.accessMs / 1000),
        sid: familyId(family),
        authorities,
      },
      ...(accountId !== usernameKey(name) && { account_id: accountId }),
      ...(Object.keys(details).length > 0 && { details }),
    })
      .setProtectedHeader({ alg: ALGORITHM, kid: jwk.kid, typ: 'JWT' })
      .sign(privateKey)
    if (token.length <= MAX_TOKEN_LENGTH) return token
    await new Families(security, settings).end(family)
    throw new SecurityError(
      413,
      'token_too_large',
      'This account has too many authorities for a token.',
    )
  }

  async function identify(claims: JsonObject, security: FilterContext): Promise<Identity> {
    if (!settings.checkRevocation) {
      const {
        sub,
        account_id: id,
        details,
      } = claims as { sub: string; account_id?: string; details?: Identity['details'] }
      return { name: sub, id, details, authorities: wordsOf(claims.authorities), claims }
    }
    const auth = await new Families(security, settings).identity(parseFamilyId(String(claims.sid)))
    if (!auth) throw invalidToken('The token was revoked.')
    const { name, accountId: id, authorities, attributes, details } = auth
    return { name, id, authorities, attributes, details, claims }
  }

  return {
    ring,
    sign,
    trust: {
      issuer: undefined,
      skewMs: OWN_SKEW_MS,
      keys: { current: async (security) => (await ring(security)).keySet },
      isIssuer: (iss, security) => iss === issuerOf(settings, security),
      audiences: (security) => [audienceOf(settings, security)],
      identify,
      revoke: ({ sid }, security) =>
        new Families(security, settings).logOut(parseFamilyId(String(sid))),
    },
  }
}
