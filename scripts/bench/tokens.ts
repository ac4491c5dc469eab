import { createHmac, generateKeyPairSync, randomBytes, randomUUID, sign } from 'node:crypto'

export const SECRET: string = randomBytes(32).toString('base64url')
export const ALGORITHMS = ['HS256', 'RS256', 'ES256'] as const
export type Algorithm = (typeof ALGORITHMS)[number]

export interface Issuer {
  /** What a worker needs to check its tokens. */
  readonly bindings: Readonly<Record<string, unknown>>
  /** Its nth token. Each is made once, so that every contender is shown the same ones. */
  token(n: number): string
  /** A new token, which is not kept. */
  mint(): string
}

const encode = (value: object): string => Buffer.from(JSON.stringify(value)).toString('base64url')

export function createIssuer(alg: Algorithm): Issuer {
  const { publicKey, privateKey: key } =
    alg === 'RS256'
      ? generateKeyPairSync('rsa', { modulusLength: 2048 })
      : generateKeyPairSync('ec', { namedCurve: 'P-256' })
  const JWK =
    alg === 'HS256'
      ? { kty: 'oct', k: Buffer.from(SECRET).toString('base64url') }
      : publicKey.export({ format: 'jwk' })
  const made: string[] = []

  function mint(): string {
    const iat = Math.floor(Date.now() / 1000)
    const claims = {
      iss: 'https://issuer.example',
      aud: 'api',
      sub: 'user0',
      iat,
      exp: iat + 7200,
      jti: randomUUID(),
      scope: 'read write',
    }
    const signed = `${encode({ alg, typ: 'JWT' })}.${encode(claims)}`
    const signature =
      alg === 'HS256'
        ? createHmac('sha256', SECRET).update(signed).digest()
        : sign('sha256', Buffer.from(signed), { key, dsaEncoding: 'ieee-p1363' })
    return `${signed}.${signature.toString('base64url')}`
  }

  function token(n: number): string {
    made[n] ??= mint()
    return made[n]
  }

  return { bindings: { SECRET, ALG: alg, JWK }, token, mint }
}
