import type { FilterContext } from '../chain/context.js'
import type { Feature } from '../chain/feature.js'
import { bodyType } from '../http/body.js'
import { readPath } from '../http/path.js'
import { matchExactly, parsePattern } from '../http/pattern.js'
import { parseOrigin } from '../http/url.js'
import { SecurityError, UnavailableError } from '../support/errors.js'
import { checkOptions, toList } from '../support/options.js'
import { dropSeed, isValidCsrfToken } from './csrf-token.js'

export interface CsrfOptions {
  /** Other origins whose pages may send unsafe requests. */
  readonly trustedOrigins?: readonly string[]
  /** Asks every unsafe request for the token, on top of the check of its origin. */
  readonly requireToken?: boolean
  /** Keeps a valid token in the cookie `XSRF-TOKEN`, for scripts to send as `X-XSRF-TOKEN`. */
  readonly spa?: boolean
  /** Patterns that are not checked, such as a callback that another site posts to. */
  readonly ignore?: readonly string[]
}

const SAFE_METHODS = ['GET', 'HEAD', 'OPTIONS', 'TRACE']
const SPA_COOKIE = 'XSRF-TOKEN'
/** How far into a form the token is looked for. */
const MAX_SCAN_BYTES = 1024 * 1024
const TOKEN_FIELD = {
  form: /(?:^|&)_csrf=([\w.-]+)/,
  multipart: /; name="_csrf"\r\n(?:.{1,200}\r\n){0,4}\r\n([\w.-]+)\r\n/,
}

async function submittedToken(security: FilterContext): Promise<string | undefined> {
  const { request } = security
  const header = request.headers.get('x-csrf-token') ?? request.headers.get('x-xsrf-token')
  const type = bodyType(request)
  if (header !== null || !type || type === 'json') return header ?? undefined
  // A search, not a parse: an upload may be far larger than what is read of it.
  return TOKEN_FIELD[type].exec(
    new TextDecoder().decode(await security.peekBody(MAX_SCAN_BYTES)),
  )?.[1]
}

async function demandToken(security: FilterContext): Promise<undefined> {
  if (await isValidCsrfToken(security, await submittedToken(security))) return
  throw new SecurityError(
    403,
    'csrf_token_invalid',
    'The CSRF token is missing or stale. Reload the page, or send it as X-CSRF-TOKEN.',
  )
}

/** True or false if a browser has said where the request comes from, else undefined. */
function comesFromUs(security: FilterContext, trusted: readonly string[]): boolean | undefined {
  const { headers } = security.request
  const site = headers.get('sec-fetch-site')
  if (site === 'same-origin') return true
  const origin = headers.get('origin')
  if (origin === null) return site === null ? undefined : false
  return (
    origin === security.origin ||
    trusted.includes(origin) ||
    security.features.some(({ trustedOrigins }) => trustedOrigins?.includes(origin))
  )
}

async function offerToken(
  security: FilterContext,
  { headers }: Response,
  trusted: readonly string[],
): Promise<undefined> {
  if (security.carriesToken) return
  try {
    const held = security.cookies.get(SPA_COOKIE)
    const token =
      held && (await isValidCsrfToken(security, held)) ? held : await security.csrfToken()
    if (token !== held) security.cookies.set(SPA_COOKIE, token)
    // A script on another origin cannot read our cookie.
    const origin = security.request.headers.get('origin')
    if (!origin || origin === security.origin || !comesFromUs(security, trusted)) return
    headers.set('x-xsrf-token', token)
    headers.append('access-control-expose-headers', 'X-XSRF-TOKEN')
    headers.set('cache-control', 'no-store')
  } catch (error) {
    // Without the store the session is unknown, and the cookie is best left as it is.
    if (!(error instanceof UnavailableError)) throw error
  }
}

/**
 * Tunes the CSRF check, which is always on. Browsers pass by saying where a request comes from,
 * so most apps need no token and no option.
 */
export function csrf(options: CsrfOptions = {}): Feature {
  checkOptions('csrf()', options, ['trustedOrigins', 'requireToken', 'spa', 'ignore'])
  const trusted = toList(options.trustedOrigins ?? []).map((text) =>
    parseOrigin('csrf().trustedOrigins', text),
  )
  const ignored = toList(options.ignore ?? []).map((source) =>
    parsePattern('csrf().ignore', source),
  )

  function check(security: FilterContext): Promise<undefined> | undefined {
    const { method, headers } = security.request
    const isSafe = SAFE_METHODS.includes(method)
    // A WebSocket opens with a GET, yet another site's script can then speak on it as the user.
    const isSocket = isSafe && headers.has('upgrade')
    if ((isSafe && !isSocket) || security.carriesToken || security.endpoint?.csrf === false) return
    if (ignored.some((pattern) => matchExactly(pattern, method, readPath(security.path)))) return

    const fromUs = comesFromUs(security, trusted)
    if (fromUs === false) {
      throw new SecurityError(
        403,
        'csrf_origin_refused',
        'The request comes from an origin that is not trusted.',
      )
    }
    const needsToken = options.requireToken || (fromUs === undefined && headers.has('cookie'))
    return needsToken && !isSocket ? demandToken(security) : undefined
  }

  return {
    name: 'csrf',
    options,
    setup: () => ({
      filters: { csrf: check },
      onLogin: dropSeed,
      ...(options.spa && {
        onResponse: (security, response) => offerToken(security, response, trusted),
      }),
    }),
  }
}
