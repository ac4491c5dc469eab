import { fetchText, isServiceUrl } from '../../http/fetch.js'
import { parseFrozen } from '../../support/json.js'
import type { JsonObject } from '../../support/types.js'

const FETCH_TIMEOUT_MS = 5000

export async function fetchJson(url: string, init: RequestInit = {}): Promise<JsonObject> {
  const text = await fetchText(
    url,
    { ...init, headers: { accept: 'application/json', ...init.headers } },
    FETCH_TIMEOUT_MS,
  )
  const json = parseFrozen(text)
  if (json) return json
  throw new Error(`${new URL(url).origin} did not answer with a JSON object.`)
}

/** Finds one of an issuer's URLs, by OpenID Connect Discovery or else by RFC 8414. */
export async function discover(
  issuer: string,
  name: 'jwks_uri' | 'introspection_endpoint',
): Promise<string> {
  const { origin, pathname, protocol } = new URL(issuer)
  const path = pathname.replace(/\/$/, '')
  const metadata = await fetchJson(`${origin}${path}/.well-known/openid-configuration`).catch(
    (error) =>
      error.name === 'TimeoutError'
        ? Promise.reject(error)
        : fetchJson(`${origin}/.well-known/oauth-authorization-server${path}`),
  )
  if (metadata.issuer !== issuer) {
    throw new Error(
      `The issuer calls itself "${String(metadata.issuer).slice(0, 200)}". Set \`issuer\` to exactly that.`,
    )
  }
  const url = metadata[name]
  // An issuer out on the internet must not point us at this machine.
  if (isServiceUrl(url) && (url.startsWith('https:') || protocol === 'http:')) return url
  throw new Error(`The issuer's metadata has no ${name} on HTTPS.`)
}
