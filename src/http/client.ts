// What kind of client sent a request. This only chooses the form of an answer, never who gets in.

const DOCUMENTS = ['document', 'iframe', 'frame']

function isXhr({ headers }: Request): boolean {
  return headers.get('x-requested-with')?.toLowerCase() === 'xmlhttprequest'
}

/** A browser is loading a page. Without Fetch Metadata, an `Accept` that names HTML says so. */
export function isNavigation(request: Request): boolean {
  const { headers } = request
  if (headers.get('sec-fetch-mode') === 'navigate') return true
  const destination = headers.get('sec-fetch-dest')
  if (destination) return DOCUMENTS.includes(destination)
  return !isXhr(request) && /text\/html|application\/xhtml/i.test(headers.get('accept') ?? '')
}

/** A page that the user asked for: no frame, favicon or prefetch. */
export function isTopLevelGet(request: Request): boolean {
  const { method, headers } = request
  const isTopLevel = (headers.get('sec-fetch-dest') ?? 'document') === 'document'
  return method === 'GET' && isTopLevel && isNavigation(request) && !headers.has('sec-purpose')
}

/** A page's script or subresource. `Sec-Fetch-Mode` alone is no sign: Node's fetch sends it. */
export function isBrowserScript(request: Request): boolean {
  const { headers } = request
  const isBrowser = headers.has('sec-fetch-dest') || headers.has('sec-fetch-site')
  return (isBrowser || isXhr(request)) && !isNavigation(request)
}
