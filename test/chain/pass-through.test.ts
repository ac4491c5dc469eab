import { exports } from 'cloudflare:workers'
import { Hono } from 'hono'
import { setCookie } from 'hono/cookie'
import { describe, expect, it } from 'vitest'
import { before, csrf, currentAuth, currentSecurity, formLogin, security } from '../../src/index.js'
import {
  captureErrors,
  configWith,
  createApp,
  HASH,
  PASSWORD,
  sleep,
  testUsers,
} from '../support/app.js'
import { Client, tokenIn } from '../support/client.js'

const cookieNames = (response) => response.headers.getSetCookie().map((line) => line.split('=')[0])

const MOUNTS = {
  middleware: (guard, handler) =>
    new Hono().use(guard.middleware).all('*', (c) => handler(c.req.raw)).fetch,
  protect: (guard, handler) => guard.protect(handler),
}

describe.each(Object.keys(MOUNTS))('through %s', (mount) => {
  const setsCookie = before('authorization', async (c, next) => {
    c.var.security.cookies.set('ours', c.var.auth.name)
    await next()
  })

  async function loggedIn(handler) {
    const client = new Client(
      MOUNTS[mount](security(configWith({ use: [formLogin(), setsCookie] })), handler),
    )
    await client.login('alice', PASSWORD)
    return client
  }

  it('a stream flows before it ends, and still knows its user', async () => {
    const { promise: released, resolve: release } = Promise.withResolvers()
    const alice = await loggedIn(() => {
      const start = async (controller) => {
        controller.enqueue('first')
        await released
        controller.enqueue(currentAuth().name)
        controller.close()
      }
      return new Response(
        new ReadableStream({ start: (c) => void start(c) }).pipeThrough(new TextEncoderStream()),
      )
    })
    const reader = (await alice.fetch('/')).body.pipeThrough(new TextDecoderStream()).getReader()
    expect((await reader.read()).value).toBe('first')
    release()
    expect((await reader.read()).value).toBe('alice')
  })

  it.each([
    ['a redirect', () => Response.redirect('https://app.example/next', 303), 303, ''],
    [
      'a fetched response',
      () => exports.default.fetch('https://origin.example/'),
      200,
      'from the origin',
    ],
  ])(
    '%s, whose headers are immutable, gets headers and cookies',
    async (_, handler, status, body) => {
      const response = await (await loggedIn(handler)).fetch('/')
      expect([response.status, await response.text()]).toEqual([status, body])
      expect([response.headers.get('x-frame-options'), cookieNames(response)]).toEqual([
        'DENY',
        ['ours'],
      ])
    },
  )

  it("the app's cookies and ours each keep their own header", async () => {
    const headers = [
      ['set-cookie', 'a=1; Expires=Wed, 21 Oct 2037 07:28:00 GMT'],
      ['set-cookie', 'b=2'],
    ]
    const response = await (await loggedIn(() => new Response('', { headers }))).fetch('/')
    expect(cookieNames(response)).toEqual(['a', 'b', 'ours'])
  })

  it("a response that the app reuses keeps nobody's cookie", async () => {
    const shared = new Response(null, { status: 204 })
    await (await loggedIn(() => shared)).fetch('/')
    expect([...shared.headers]).toEqual([])
  })

  it('a WebSocket upgrade works', async () => {
    const alice = await loggedIn(() => {
      const [client, server] = Object.values(new WebSocketPair())
      const { name } = currentAuth()
      server.accept()
      server.addEventListener('message', ({ data }) => server.send(`${data} ${name}`))
      return new Response(null, { status: 101, webSocket: client })
    })
    const { status, webSocket } = await alice.fetch('/', { headers: { upgrade: 'websocket' } })
    webSocket.accept()
    const reply = new Promise((resolve) => webSocket.addEventListener('message', resolve))
    webSocket.send('hello')
    expect([status, (await reply).data]).toEqual([101, 'hello alice'])
    webSocket.close()
  })

  it('the body is readable after the CSRF check has looked into it', async () => {
    const alice = await loggedIn(async (request) => new Response(await request.text()))
    const body = new URLSearchParams({ text: 'grüße', _csrf: tokenIn(await alice.page('/logout')) })
    expect(await (await alice.fetch('/', { method: 'POST', body })).text()).toBe(String(body))
  })

  it('interleaved requests each keep their own identity', async () => {
    const names = Array.from({ length: 20 }, (_, i) => `user${i}`)
    const users = testUsers(...names.map((username) => ({ username, password: HASH })))
    const server = MOUNTS[mount](security(configWith({ users })), async () => {
      const first = currentAuth().name
      await sleep(Math.random() * 20)
      return Response.json([first, currentAuth().name, currentSecurity().auth.name])
    })
    const expected = [...names, 'anonymousUser']
    const clients = expected.map(() => new Client(server))
    await Promise.all(names.map((name, i) => clients[i].login(name, PASSWORD)))
    const seen = await Promise.all(
      [...clients, ...clients].map(async (client) => (await client.fetch('/public/x')).json()),
    )
    expect(seen).toEqual([...expected, ...expected].map((name) => [name, name, name]))
    expect(() => currentAuth()).toThrow('no guarded request')
  })
})

it('protect passes its arguments on, and lets other errors through', async () => {
  const args = [new Request('https://app.example/public/x'), { a: 1 }, { waitUntil() {} }]
  const guard = security(configWith())
  let received = []
  await guard.protect((...all) => {
    received = all
    return new Response()
  })(...args)
  for (const [i, argument] of args.entries()) expect(received[i]).toBe(argument)
  await expect(guard.protect(() => Promise.reject(new RangeError('bug')))(...args)).rejects.toThrow(
    'bug',
  )
})

it('reads a body that an earlier middleware has already parsed', async () => {
  const app = new Hono()
    .use(async (c, next) => {
      if (c.req.method === 'POST') await c.req.json()
      await next()
    })
    .use(security(configWith({ use: [formLogin(), csrf()] })).middleware)
  expect(
    (await new Client(app.fetch).json('/login', { username: 'alice', password: PASSWORD })).status,
  ).toBe(200)
})

it("keeps an earlier middleware's headers on the chain's own answers", async () => {
  const app = new Hono()
    .use(async (c, next) => {
      c.header('x-request-id', '7')
      setCookie(c, 'theirs', '1')
      await next()
    })
    .use(security(configWith()).middleware)
  const response = await new Client(app.fetch).visit('/x')
  expect([response.headers.get('x-request-id'), cookieNames(response)]).toEqual([
    '7',
    ['theirs', '__Host-edgeward-return'],
  ])
})

it("adds headers and cookies to the app's crash", async () => {
  captureErrors()
  const { send } = createApp({}, (app) =>
    app.get('/public/x', async (c) => {
      await c.var.security.csrfToken()
      throw new Error('bug')
    }),
  )
  const response = await send('/public/x')
  expect([
    response.status,
    response.headers.get('x-frame-options'),
    cookieNames(response).length,
  ]).toEqual([500, 'DENY', 1])
})

it('lets no handler widen the shared anonymous identity', async () => {
  captureErrors()
  const { send } = createApp({}, (app) =>
    app.get('/public/x', (c) => c.json(c.var.auth.authorities.push('ROLE_ADMIN'))),
  )
  await send('/public/x')
  expect((await send('/admin')).status).toBe(401)
})

it("leaves no chain's headers on a response that the app gives to many", async () => {
  const shared = new Response(null, { status: 204 })
  const { send } = createApp({ use: [] }, (app) => app.get('/public/shared', () => shared))
  expect((await send('/public/shared')).headers.get('cache-control')).toContain('no-store')
  expect([...shared.headers]).toEqual([])
})
