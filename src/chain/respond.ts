import type { Context } from 'hono'
import { editable } from '../http/response.js'
import type { Exchange } from './exchange.js'

export function replaceResponse(c: Context, response: Response): void {
  // Without this, Hono lays the old response's headers over the new one's.
  c.res = undefined
  c.res = response
}

/** Hono drops the headers that a middleware set before `next()` if the app returns a raw response. */
export function restorePrepared(c: Context, prepared: Headers): void {
  if (!c.finalized) return
  const { headers } = c.res
  const cookies = headers.getSetCookie()
  const lost = [...prepared].filter(([name, value]) =>
    name === 'set-cookie' ? !cookies.includes(value) : !headers.has(name),
  )
  const response = lost.length > 0 && editable(c.res)
  if (!response) return
  for (const [name, value] of lost) response.headers.append(name, value)
  replaceResponse(c, response)
}

/** A shared cache must not hand one user's cookie to the next, whatever the app allowed. */
function appendCookies(headers: Headers, cookies: readonly string[]): void {
  for (const cookie of cookies) headers.append('set-cookie', cookie)
  if (!/\b(?:no-store|private(?!=))/i.test(headers.get('cache-control') ?? '')) {
    headers.set('cache-control', 'no-store')
  }
  headers.delete('cdn-cache-control')
  headers.delete('cloudflare-cdn-cache-control')
}

/** Adds the chain's headers and cookies to the answer, whoever gave it. */
export async function finishResponse(exchange: Exchange): Promise<void> {
  const { hono: c, features } = exchange
  // Reading `c.res` would make an empty 200 of a handler's missing response.
  if (!c.finalized || (features.length === 0 && exchange.queuedCookies.length === 0)) return
  const original = c.res
  const response = editable(original)
  if (!response) return

  for (const feature of features) {
    const pending = feature.onResponse?.(exchange, response)
    if (pending) await pending
  }
  const cookies = exchange.queuedCookies
  if (cookies.length > 0) appendCookies(response.headers, cookies)
  if (response !== original) replaceResponse(c, response)
}
