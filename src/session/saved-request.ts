import type { FilterContext } from '../chain/context.js'
import { isTopLevelGet } from '../http/client.js'
import { isLocalTarget, rawPathOf, targetOf } from '../http/url.js'

const COOKIE = 'return'
const LIFETIME_MS = 3_600_000
/** What fits a sealed cookie. Past it the query is dropped, and then the path. */
const MAX_LENGTH = 2800

/** Remembers the page that a browser asked for, as a path on this site. */
export async function saveRequest({ request, cookies }: FilterContext): Promise<void> {
  if (!isTopLevelGet(request)) return
  const target = [targetOf(request.url), rawPathOf(request.url)].find(
    (text) => JSON.stringify(text).length <= MAX_LENGTH,
  )
  if (!target || !isLocalTarget(target)) cookies.discard(COOKIE)
  else await cookies.seal(COOKIE, target, { expiresAt: Date.now() + LIFETIME_MS })
}

/** Gives the remembered page, and forgets it. */
export async function takeSavedRequest({ cookies }: FilterContext): Promise<string | undefined> {
  const saved = await cookies.open<string>(COOKIE)
  cookies.discard(COOKIE)
  return saved?.value
}
