export interface Env {
  readonly SECRET: string
  readonly ALG: 'HS256' | 'RS256' | 'ES256'
  /** The issuer's public key, or for HS256 its secret. */
  readonly JWK: JsonWebKey
  readonly RULES?: number
  readonly LEASE?: number
  readonly COOKIE_CACHE?: boolean
  readonly DB: D1Database
  readonly SECURITY: DurableObjectNamespace
}

export const ISSUER = 'https://issuer.example'
export const AUDIENCE = 'api'
/** An HTTPS origin, so that HSTS is among the headers. */
export const ORIGIN = 'https://app.example'
export const PASSWORD = 'correct horse battery'
