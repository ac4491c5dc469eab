import { parseEndpointPath } from '../../http/url.js'
import { ConfigurationError } from '../../support/errors.js'
import { checkOptions, type Duration, parseDuration, toList } from '../../support/options.js'

export interface TokenEndpointOptions {
  /** Takes a name and password, or a refresh token. `<url>/revoke` ends a login. Default: `/api/token`. */
  readonly url?: string
  /** The default is `/.well-known/jwks.json`. */
  readonly jwksUrl?: string
  /** The tokens' `iss`. The default is the public origin. */
  readonly issuer?: string
  /** The tokens' `aud`. The default is the issuer. */
  readonly audience?: string
  /** The default is 5 minutes. */
  readonly accessTokenLifetime?: Duration
  /** A login ends after this long without a refresh. The default is 14 days. */
  readonly idleTimeout?: Duration
  /** A login ends after this long, however busy. The default is 90 days. */
  readonly absoluteTimeout?: Duration
  /** How long a spent refresh token still yields the same successor. The default is 30 seconds. */
  readonly grace?: Duration
  /** How often the signing key changes. The default is 30 days. */
  readonly rotateKeysEvery?: Duration
  /** `false` spares each request its store call, and lets an access token outlive a revocation. */
  readonly checkRevocation?: boolean
  /** Further fields of a login, which reach the providers as `details`. */
  readonly extraFields?: readonly string[]
}

export interface Settings extends Pick<TokenEndpointOptions, 'issuer' | 'audience'> {
  readonly idleMs: number
  readonly absoluteMs: number
  readonly graceMs: number
  readonly url: string
  readonly jwksUrl: string
  readonly accessMs: number
  readonly keyPeriodMs: number
  readonly checkRevocation: boolean
  readonly extraFields: readonly string[]
}

export function issuerOf({ issuer }: Settings, { origin }: { origin: string }): string {
  return issuer ?? origin
}

export function audienceOf(settings: Settings, security: { origin: string }): string {
  return settings.audience ?? issuerOf(settings, security)
}

export function parseOptions(options: TokenEndpointOptions): Settings {
  checkOptions('tokenEndpoint()', options, [
    ...(['url', 'jwksUrl', 'issuer', 'audience', 'accessTokenLifetime', 'idleTimeout'] as const),
    ...(['absoluteTimeout', 'grace', 'rotateKeysEvery', 'checkRevocation', 'extraFields'] as const),
  ])
  const duration = (
    name: 'accessTokenLifetime' | 'idleTimeout' | 'absoluteTimeout' | 'grace' | 'rotateKeysEvery',
    fallback: string,
  ): number =>
    parseDuration(`tokenEndpoint().${name}`, options[name] ?? fallback, {
      allowZero: name === 'grace',
    })
  const settings = {
    url: parseEndpointPath('tokenEndpoint().url', options.url ?? '/api/token'),
    jwksUrl: parseEndpointPath(
      'tokenEndpoint().jwksUrl',
      options.jwksUrl ?? '/.well-known/jwks.json',
    ),
    issuer: options.issuer,
    audience: options.audience,
    accessMs: duration('accessTokenLifetime', '5m'),
    idleMs: duration('idleTimeout', '14d'),
    absoluteMs: duration('absoluteTimeout', '90d'),
    graceMs: duration('grace', '30s'),
    keyPeriodMs: duration('rotateKeysEvery', '30d'),
    checkRevocation: options.checkRevocation !== false,
    extraFields: toList(options.extraFields ?? []),
  }
  if (settings.accessMs > settings.keyPeriodMs) {
    throw new ConfigurationError(
      'tokenEndpoint().rotateKeysEvery',
      'must be at least accessTokenLifetime.',
    )
  }
  if (settings.extraFields.includes('password')) {
    throw new ConfigurationError('tokenEndpoint().extraFields', 'must not name the password.')
  }
  return settings
}
