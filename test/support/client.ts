export const ORIGIN = 'https://app.example'

export const NAVIGATION = {
  accept: 'text/html,application/xhtml+xml,*/*;q=0.8',
  'sec-fetch-mode': 'navigate',
  'sec-fetch-dest': 'document',
  'sec-fetch-site': 'same-origin',
}

export const SCRIPT = {
  accept: 'application/json, text/plain, */*',
  'sec-fetch-mode': 'cors',
  'sec-fetch-dest': 'empty',
  'sec-fetch-site': 'same-origin',
}

export function basic(username, password) {
  const bytes = new TextEncoder().encode(`${username}:${password}`)
  return { authorization: `Basic ${btoa(String.fromCharCode(...bytes))}` }
}

export const tokenIn = (page) => /name="_csrf" value="([^"]+)"/.exec(page)[1]

/** An HTTP client with a cookie jar. It follows no redirect. */
export class Client {
  cookies = new Map()

  constructor(handler, origin = ORIGIN) {
    this.handler = handler
    this.origin = origin
  }

  /** Another client with a copy of the cookies, perhaps of another server. */
  copy(handler = this.handler) {
    const copy = new Client(handler, this.origin)
    copy.cookies = new Map(this.cookies)
    return copy
  }

  async fetch(path, init = {}) {
    const headers = new Headers(init.headers)
    const cookie = [...this.cookies].map(([name, value]) => `${name}=${value}`).join('; ')
    if (cookie && !headers.has('cookie')) headers.set('cookie', cookie)
    const response = await this.handler(
      new Request(this.origin + path, { redirect: 'manual', ...init, headers }),
    )
    for (const line of response.headers.getSetCookie()) {
      const [, name, value] = /^([^=]+)=([^;]*)/.exec(line)
      if (/max-age=0/i.test(line)) this.cookies.delete(name)
      else this.cookies.set(name, value)
    }
    return response
  }

  /** Opens a page. */
  visit(path, headers = {}) {
    return this.fetch(path, { headers: { ...NAVIGATION, ...headers } })
  }

  async page(path) {
    return (await this.visit(path)).text()
  }

  /** Submits a form from a page of the same origin. */
  submit(path, fields = {}, headers = {}) {
    const body = new URLSearchParams(fields)
    return this.fetch(path, { method: 'POST', body, headers: { ...NAVIGATION, ...headers } })
  }

  /** Posts JSON from a script of the same origin. */
  json(path, body = {}, headers = {}) {
    return this.fetch(path, {
      method: 'POST',
      body: JSON.stringify(body),
      headers: { ...SCRIPT, 'content-type': 'application/json', ...headers },
    })
  }

  login(username, password, fields = {}) {
    return this.submit('/login', { username, password, ...fields })
  }

  async status(path, init = {}) {
    return (await this.fetch(path, init)).status
  }

  /** The name that a public route sees. */
  async name() {
    return (await this.fetch('/public/name')).text()
  }
}
