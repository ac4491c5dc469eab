// Natural ways of using the guard that must not turn out unsafe, or lose anything.

import { inspect } from 'node:util'
import { Hono } from 'hono'
import { bodyLimit } from 'hono/body-limit'
import { setCookie } from 'hono/cookie'
import { describe, expect, it, vi } from 'vitest'
import * as edgeward from '../../src/index.js'
import {
  captureErrors,
  configError,
  configWith,
  createApp,
  HASH,
  PASSWORD,
  SECRET,
  testUsers,
} from '../support/app.js'
import { basic, Client } from '../support/client.js'

const { authenticated, before, formLogin, hasIpAddress, httpBasic, permitAll, security, sessions } =
  edgeward

it('reveals no secret when the context is logged', async () => {
  const { app } = createApp({}, (hono) =>
    hono.get('/x', (c) => c.text(JSON.stringify(c.var) + inspect(c.var, { depth: 20 }))),
  )
  const client = new Client((request) => app.fetch(request, { EDGEWARD_SECRET: SECRET }))
  await client.login('alice', PASSWORD)
  const dump = await client.page('/x')
  expect(dump).toContain('alice')
  for (const secret of [SECRET, HASH, ...client.cookies.values()])
    expect(dump).not.toContain(secret)
})

it.each([
  ['DELTE /api/**', 'DELTE is no HTTP method'],
  ['ALL /api/**', 'for all methods, name none'],
  ['/api/**, /ops/**', 'a pattern of its own'],
  ['/api/** /ops/**', 'a pattern of its own'],
])('refuses the rule "%s", which would match nothing', async (pattern, fix) => {
  expect(await configError({ rules: [[pattern, authenticated]] })).toContain(fix)
})

it('takes Unicode classes in a variable', async () => {
  const { client } = createApp({
    rules: [
      ['/{n:\\p{L}+}', authenticated],
      ['/**', permitAll],
    ],
  })
  expect([await client().status('/z%C3%BC'), await client().status('/7')]).toEqual([401, 200])
})

it('heeds a rule that names an endpoint', async () => {
  const clientIp = (request) => request.headers.get('x-ip')
  const client = createApp({
    clientIp,
    rules: [
      ['POST /login', hasIpAddress('10.0.0.0/8')],
      ['/**', authenticated],
    ],
  }).client()
  const from = async (ip) =>
    (await client.json('/login', { username: 'alice', password: PASSWORD }, { 'x-ip': ip })).status
  expect([await from('192.0.2.1'), await client.status('/login'), await from('10.0.0.1')]).toEqual([
    401, 200, 200,
  ])
})

it.each(['/Docs/secrets', '/%EF%BD%84ocs/secrets'])(
  'does not open %s through a chain that only nearly matches',
  async (path) => {
    const { client } = createApp({
      chains: [
        { match: '/docs/**', use: [httpBasic()], rules: [['/**', permitAll]] },
        { use: [formLogin()], rules: [['/**', authenticated]] },
      ],
    })
    expect([await client().status('/docs/secrets'), await client().status(path)]).toEqual([
      200, 401,
    ])
    expect(await client().status(path, { headers: basic('alice', PASSWORD) })).toBe(200)
  },
)

it('refuses chains whose sessions would last differently', async () => {
  const chains = [
    { match: '/api/**', use: [sessions()], rules: [] },
    { use: [formLogin(), sessions({ idleTimeout: '5m' })], rules: [] },
  ]
  expect(await configError({ chains })).toContain(
    'sessions() in chains[1] must agree with chains[0] on idleTimeout',
  )
})

it.each([
  [{ clientIp: 'cf-connecting-ip' }, 'clientIp must be a function'],
  [{ entryPoint: '/login' }, 'entryPoint must be a function'],
  [{ onEvent: ['x'] }, 'onEvent must be a function'],
  [{ debug: 'true' }, 'debug must be a function'],
  [{ providers: edgeward.passwordProvider() }, 'providers must be a list'],
  [{ manager: {} }, 'manager needs authenticate()'],
  [
    { manager: edgeward.authenticationManager([]), providers: [edgeward.passwordProvider()] },
    'takes the place of',
  ],
])('names the mistake in %j', async (options, message) => {
  expect(await configError(options)).toContain(message)
})

it('takes no promise for "secure", and no path for a handler', async () => {
  const use = [edgeward.httpsRedirect({ isSecure: async () => false })]
  expect(await createApp({ use }).client('http://app.example').status('/')).toBe(308)
  expect(() => formLogin({ onSuccess: '/home' })).toThrow(
    'formLogin().onSuccess must be a function',
  )
})

it('lets nobody log in under the anonymous name', async () => {
  const app = createApp({
    anonymous: { name: 'guest' },
    users: testUsers({ username: 'guest', password: HASH }),
  })
  expect(
    (await app.client().json('/login', { username: 'guest', password: PASSWORD })).status,
  ).toBe(401)
})

it('bounds runs of combining marks before it normalises them', async () => {
  const normalize = vi.spyOn(String.prototype, 'normalize')
  const marks = `a${'\u0301'.repeat(600)}${'\u0316'.repeat(600)}`
  const client = createApp({ use: [formLogin({ extraFields: ['tenant'] })] }).client()
  expect((await client.login('alice', 'x', { tenant: marks })).status).toBe(400)
  expect(await client.status(`/${encodeURI(marks)}`)).toBe(400)
  expect(normalize.mock.contexts.filter((text) => text.length > 1000)).toEqual([])
})

describe.each([
  ['middleware', (guard, handler) => new Hono().use(guard.middleware).all('*', handler).fetch],
  ['protect', (guard, handler) => guard.protect(handler)],
])('through %s', (_, mount) => {
  const clientOf = (use) =>
    new Client(
      mount(
        security(configWith({ use })),
        () => new Response(edgeward.currentAuth().name, { headers: { 'set-cookie': 'app=1' } }),
      ),
    )

  it("answers a middleware's HTTPException, with the security headers", async () => {
    const response = await clientOf([before('csrf', bodyLimit({ maxSize: 4 }))]).submit(
      '/public/x',
      { a: 'too long' },
    )
    expect([response.status, response.headers.get('x-frame-options')]).toEqual([413, 'DENY'])
  })

  it('keeps the new session when a success handler crashes', async () => {
    captureErrors()
    const client = clientOf([formLogin({ onSuccess: () => JSON.parse('{') })])
    expect([(await client.login('alice', PASSWORD)).status, await client.name()]).toEqual([
      500,
      'alice',
    ])
  })

  it('keeps what a middleware set before next(), beside a raw response', async () => {
    const client = clientOf([
      before('csrf', async (c, next) => {
        setCookie(c, 'early', '1')
        c.header('x-early', '1')
        await next()
      }),
    ])
    const response = await client.fetch('/public/x')
    expect([[...client.cookies.keys()], response.headers.get('x-early')]).toEqual([
      ['app', 'early'],
      '1',
    ])
  })
})

it("leaves the app's own answer to an error that is no refusal", async () => {
  const { send, config } = createApp({}, (app) =>
    app
      .onError((_, c) => c.redirect('/taken'))
      .get('/public/x', () => config.users.createUser({ username: 'alice' })),
  )
  expect((await send('/public/x')).headers.get('location')).toBe('/taken')
})

it('has a session handle follow the login, and the caller', async () => {
  const { client } = createApp({ use: [formLogin(), httpBasic()] }, (app) => {
    app.get('/public/enter', async (c) => {
      const { session, loginAs, csrfToken } = c.var.security
      await loginAs('alice')
      await session.set('note', 'private')
      return c.text(await csrfToken())
    })
    app.get('/note', async (c) => c.json((await c.var.security.session.get('note')) ?? null))
  })
  const alice = client()
  await alice.fetch('/public/enter')
  expect([[...alice.cookies.keys()], await alice.page('/note')]).toEqual([
    ['__Host-edgeward-session'],
    '"private"',
  ])
  expect(await (await alice.fetch('/note', { headers: basic('root', PASSWORD) })).json()).toBe(null)
})

it('uses the access-denied handler where no chain matches', async () => {
  const accessDenied = () => new Response(null, { status: 404 })
  expect(
    await createApp({ accessDenied, chains: [{ match: '/a', rules: [] }] })
      .client()
      .status('/b'),
  ).toBe(404)
})
