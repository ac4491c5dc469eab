import { describe, expect, it } from 'vitest'
import { csrf, formLogin, httpBasic } from '../../src/index.js'
import { createApp, PASSWORD } from '../support/app.js'
import { basic, ORIGIN, tokenIn } from '../support/client.js'

const withCsrf = (options = {}, config = {}) =>
  createApp({ use: [formLogin(), httpBasic(), csrf(options)], ...config }, (app) => {
    app.get('/public/token', async (c) =>
      c.json(await Promise.all([1, 2].map(() => c.var.security.csrfToken()))),
    )
    app.post('/upload', async (c) => c.text(String((await c.req.parseBody()).file.size)))
  })
const post = (client, headers = {}, init = {}) =>
  client.status('/public/x', { method: 'POST', headers, ...init })
const tokens = async (client) => (await client.fetch('/public/token')).json()

describe('where a request comes from', () => {
  it.each([
    [{ 'sec-fetch-site': 'same-origin' }, 200],
    [{ 'sec-fetch-site': 'same-origin', origin: 'null' }, 200],
    [{ origin: ORIGIN }, 200],
    [{ origin: 'https://partner.example', 'sec-fetch-site': 'cross-site' }, 200],
    [{ 'sec-fetch-site': 'cross-site' }, 403],
    [{ 'sec-fetch-site': 'none' }, 403],
    [{ 'sec-fetch-site': 'same-site', origin: 'https://sub.app.example' }, 403],
    [{ origin: 'https://app.example:5001', 'content-type': 'application/json' }, 403],
    [{ origin: 'http://app.example' }, 403],
    [{ origin: 'null' }, 403],
    [{ referer: `${ORIGIN}/` }, 403],
    [{ authorization: 'Bearer unchecked' }, 403],
    [{}, 403],
  ])('answers %j with %i', async (headers, status) => {
    const alice = await withCsrf({ trustedOrigins: ['https://partner.example'] }).loggedIn()
    for (const method of ['POST', 'PUT', 'PATCH', 'DELETE'])
      expect(await post(alice, headers, { method })).toBe(status)
    expect(await post(alice, headers, { method: 'GET' })).toBe(200)
  })

  it('lets a client without cookies pass, unless a browser says it is foreign', async () => {
    const client = withCsrf().client()
    expect(await post(client, basic('alice', PASSWORD))).toBe(200)
    expect(
      await post(client, { ...basic('alice', PASSWORD), origin: 'https://other.example' }),
    ).toBe(403)
  })

  it('refuses a login from another site', async () => {
    const client = withCsrf().client()
    const response = await client.submit(
      '/login',
      { username: 'alice', password: PASSWORD },
      { 'sec-fetch-site': 'cross-site' },
    )
    expect([response.status, await client.name()]).toEqual([403, 'anonymousUser'])
  })

  it('takes our own origin from the configuration', async () => {
    const client = withCsrf({}, { origin: 'https://public.example' }).client(
      'https://internal.example',
    )
    expect(await post(client, { origin: 'https://public.example' })).toBe(200)
    expect(
      await post(client, { origin: 'https://other.example', 'x-forwarded-host': 'other.example' }),
    ).toBe(403)
  })

  it("refuses another origin's WebSocket that carries cookies", async () => {
    const alice = await withCsrf().loggedIn()
    const upgrade = (headers) =>
      alice.status('/x', { headers: { upgrade: 'websocket', ...headers } })
    expect(await upgrade({ origin: 'https://sub.app.example' })).toBe(403)
    expect([await upgrade({ origin: ORIGIN }), await upgrade({})]).toEqual([200, 200])
  })

  it("refuses another origin's WebSocket without cookies too, since a certificate or saved Basic credentials may come with it", async () => {
    const headers = { upgrade: 'websocket', origin: 'https://sub.app.example' }
    expect(await withCsrf().client().status('/x', { headers })).toBe(403)
  })

  it('skips exactly the ignored patterns, or everything when disabled', async () => {
    const init = { method: 'POST', headers: { origin: 'https://other.example' } }
    const { send } = withCsrf({ ignore: ['POST /public/hook'] })
    expect([
      (await send('/public/hook', init)).status,
      (await send('/public/Hook', init)).status,
    ]).toEqual([200, 403])
    expect((await createApp({ disable: ['csrf'] }).send('/public/x', init)).status).toBe(200)
  })

  it('refuses a trusted origin without a scheme at set-up', () => {
    expect(() => csrf({ trustedOrigins: ['localhost:5002'] })).toThrow('with its scheme')
  })
})

describe('the token', () => {
  it('is accepted in either header and in a form, and is new each time', async () => {
    const alice = await withCsrf().loggedIn()
    const [first, second] = await tokens(alice)
    expect(first).not.toBe(second)
    expect(await post(alice, { 'x-csrf-token': first })).toBe(200)
    expect(await post(alice, { 'x-xsrf-token': second })).toBe(200)
    expect(
      await post(
        alice,
        {},
        { body: new URLSearchParams({ text: 'x'.repeat(500_000), _csrf: first }) },
      ),
    ).toBe(200)
    expect(
      await post(
        alice,
        { 'x-csrf-token': 'wrong' },
        { body: new URLSearchParams({ _csrf: first }) },
      ),
    ).toBe(403)
    expect(await alice.status(`/public/x?_csrf=${first}`, { method: 'POST' })).toBe(403)
    expect(await post(alice, { 'x-csrf-token': first, origin: 'https://other.example' })).toBe(403)
  })

  it('is found at the start of a large upload, which arrives whole', async () => {
    const alice = await withCsrf().loggedIn()
    const body = new FormData()
    body.set('_csrf', (await tokens(alice))[0])
    body.set('file', new File([new Uint8Array(5_000_000)], 'big.bin'))
    expect(await (await alice.fetch('/upload', { method: 'POST', body })).text()).toBe('5000000')
  })

  it("is bound to the session, or to the visitor's browser", async () => {
    const { loggedIn, client } = withCsrf()
    const clients = [await loggedIn(), await loggedIn(), client(), client()]
    const issued = await Promise.all(clients.map(tokens))
    for (const [i, sender] of clients.entries()) {
      for (const [j, pair] of issued.entries()) {
        for (const token of pair)
          expect(await post(sender, { 'x-csrf-token': token })).toBe(i === j ? 200 : 403)
      }
    }
  })

  it('lets a browser without Fetch Metadata log in, and is replaced by the login', async () => {
    const client = withCsrf().client()
    const _csrf = tokenIn(await client.page('/login'))
    const body = new URLSearchParams({ username: 'alice', password: PASSWORD, _csrf })
    expect(await client.status('/login', { method: 'POST', body })).toBe(302)
    expect(await client.name()).toBe('alice')
    expect(await post(client, { 'x-csrf-token': _csrf })).toBe(403)
    await client.submit('/logout')
    expect(await post(client, { 'x-csrf-token': _csrf })).toBe(403)
  })

  it('is always asked for under requireToken', async () => {
    const client = withCsrf({ requireToken: true }).client()
    expect([await post(client), await post(client, { 'sec-fetch-site': 'same-origin' })]).toEqual([
      403, 403,
    ])
    expect(await post(client, { 'x-csrf-token': (await tokens(client))[0] })).toBe(200)
  })

  it("is ready for an SPA's first POST, also after login and logout", async () => {
    const client = withCsrf({ spa: true, requireToken: true }).client()
    const header = () => ({ 'x-xsrf-token': client.cookies.get('XSRF-TOKEN') })
    const first = await client.fetch('/me')
    expect(
      first.headers.getSetCookie().find((line) => line.startsWith('XSRF-TOKEN=')),
    ).not.toContain('HttpOnly')
    expect(
      (await client.json('/login', { username: 'alice', password: PASSWORD }, header())).status,
    ).toBe(200)
    expect((await client.fetch('/me')).headers.getSetCookie()).toEqual([])
    expect((await client.json('/logout', {}, header())).status).toBe(204)
    expect(await post(client, header())).toBe(200)
  })
})
