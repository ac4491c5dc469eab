import { Hono } from 'hono'
import { bodyLimit } from 'hono/body-limit'
import { describe, expect, it, vi } from 'vitest'
import * as edgeward from '../../src/index.js'
import {
  captureErrors,
  configError,
  configWith,
  createApp,
  PASSWORD,
  SECRET,
  watched,
} from '../support/app.js'
import { basic } from '../support/client.js'

const {
  after,
  authenticated,
  before,
  denyAll,
  formLogin,
  httpBasic,
  permitAll,
  security,
  sessions,
} = edgeward
const ALL = (access) => [['/**', access]]

describe('choosing a chain', () => {
  const chains = [
    { match: '/static/**', security: false },
    { match: ['/api/**', '/rpc'], use: [httpBasic()], rules: ALL(authenticated) },
    {
      match: (request, path) => request.headers.has('x-probe') && path === '/health',
      rules: ALL(permitAll),
    },
    { use: [formLogin()], rules: ALL(authenticated) },
  ]

  it.each(['/api/x', '/API/x', '/rpc/', '/%61pi'])(
    'gives %s to the first chain that matches',
    async (path) => {
      expect(
        (await createApp({ chains }).client().visit(path)).headers.get('www-authenticate'),
      ).toContain('Basic')
    },
  )

  it('matches by predicate', async () => {
    const client = createApp({ chains }).client()
    expect([
      await client.status('/health', { headers: { 'x-probe': '1' } }),
      await client.status('/health'),
    ]).toEqual([200, 401])
  })

  it('keeps a chain without sessions stateless', async () => {
    const alice = await createApp({ chains }).loggedIn()
    expect([await alice.status('/x'), await alice.status('/api/x')]).toEqual([200, 401])
  })

  it('leaves static files untouched, but only those that match to the letter', async () => {
    const store = watched()
    const { loggedIn, send } = createApp({ chains, store })
    const alice = await loggedIn()
    store.calls.length = 0
    const response = await alice.fetch('/static/app.js')
    expect([await response.text(), [...response.headers.keys()], store.calls]).toEqual([
      'anonymousUser',
      ['content-type'],
      [],
    ])
    expect((await send('/Static/app.js')).status).toBe(401)
    expect((await send('/static/..;/admin')).status).toBe(400)
  })

  it('denies a request that no chain matches', async () => {
    const response = await createApp({
      chains: [{ match: '/api/**', rules: ALL(permitAll) }],
    }).send('/other')
    expect([response.status, response.headers.get('x-frame-options')]).toEqual([403, 'DENY'])
  })

  it.each([[[]], [[{ rules: ALL(denyAll) }]]])(
    "serves a chain's endpoints outside its match",
    async (rest) => {
      const alice = await createApp({
        chains: [{ match: '/app/**', use: [formLogin()], rules: ALL(authenticated) }, ...rest],
      }).loggedIn()
      expect(await alice.status('/app/x')).toBe(200)
      expect(await alice.status('/login/x')).toBe(403)
    },
  )

  it.each([
    [
      { match: '/API/v1/**', rules: [] },
      'chains[1] "/API/v1/**" is unreachable: chains[0] "/api/**"',
    ],
    [
      { rules: [['/api/admin', denyAll]] },
      'chains[1].rules[0] "/api/admin" denyAll is unreachable: chains[0] "/api/**"',
    ],
    [
      { use: [formLogin({ processingUrl: '/api/login' })], rules: [] },
      'GET /api/login of chains[1] is unreachable: chains[0]',
    ],
  ])('names both when an earlier chain makes something unreachable', async (later, message) => {
    expect(await configError({ chains: [{ match: '/api/**', rules: [] }, later] })).toContain(
      message,
    )
  })

  it('refuses any chain after one that matches everything', async () => {
    expect(
      await configError({ chains: [{ rules: [] }, { match: () => true, rules: [] }] }),
    ).toContain('chains[1] (a function) is unreachable')
  })
})

describe('features and stages', () => {
  it('orders filters by stage, whatever their place in use', async () => {
    const log = []
    const mark = (label) => async (c, next) => {
      log.push(`${label}:${c.var.auth.name}`)
      await next()
      log.push(`${label}:${c.res.status}`)
    }
    const use = [
      after('authorization', mark('c')),
      after('credentials', mark('b')),
      httpBasic(),
      before('credentials', mark('a')),
    ]
    const { send } = createApp({ use })
    await send('/x', { headers: basic('alice', PASSWORD) })
    expect(log.splice(0)).toEqual([
      'a:anonymousUser',
      'b:alice',
      'c:alice',
      'c:200',
      'b:200',
      'a:200',
    ])
    await send('/x')
    expect(log).toEqual(['a:anonymousUser', 'b:anonymousUser', 'b:401', 'a:401'])
  })

  it("takes Hono's own middleware, also around a plain handler", async () => {
    const guard = security({
      secret: SECRET,
      use: [before('csrf', bodyLimit({ maxSize: 4, onError: (c) => c.text('big', 413) }))],
      rules: ALL(permitAll),
    })
    const handler = guard.protect(async (request) => new Response(await request.text()))
    const post = (body) => handler(new Request('https://app.example/', { method: 'POST', body }))
    expect(await (await post('abc')).text()).toBe('abc')
    const refused = await post('too long')
    expect([refused.status, refused.headers.get('x-frame-options')]).toEqual([413, 'DENY'])
  })

  it("gives a user's feature the means of the built-in ones", async () => {
    const apiToken = {
      name: 'apiToken',
      setup: () => ({
        providers: [
          {
            type: 'token',
            authenticate: ({ token }) =>
              token === 'sesame' ? { name: 'robot', roles: ['ADMIN'] } : null,
          },
        ],
        filters: {
          async credentials(security) {
            const token = security.request.headers.get('x-token')
            if (token)
              await security.login(
                { type: 'token', token },
                { mechanism: 'token', stateless: true },
              )
          },
        },
        endpoints: [{ method: 'GET', path: '/token-help', handle: () => new Response('help') }],
        challenge: (_security, { status }) => (status === 401 ? 'Token' : undefined),
        loginPage: { footer: () => 'Ask for a <token>' },
      }),
    }
    const { send, client } = createApp({ use: [apiToken, formLogin()] })
    expect(await (await send('/admin', { headers: { 'x-token': 'sesame' } })).text()).toBe('robot')
    expect(
      (await send('/admin', { headers: { 'x-token': 'no' } })).headers.get('www-authenticate'),
    ).toBe('Token')
    expect(await (await send('/token-help')).text()).toBe('help')
    expect(await client().page('/login')).toContain('Ask for a &lt;token&gt;')
  })

  it('does not run the app when a filter throws or forgets to go on', async () => {
    captureErrors()
    const handler = vi.fn()
    for (const broken of [() => Promise.reject(new Error('bug')), async () => {}]) {
      const { send } = createApp({ use: [before('authorization', broken)] }, (app) =>
        app.get('/public/x', handler),
      )
      expect((await send('/public/x')).status).toBe(500)
    }
    expect(handler).not.toHaveBeenCalled()
  })

  it('tunes or switches off the anonymous identity', async () => {
    const rules = ALL(edgeward.hasRole('GUEST'))
    const guest = createApp({ rules, anonymous: { name: 'guest', authorities: ['ROLE_GUEST'] } })
    expect(await (await guest.send('/')).text()).toBe('guest')
    const off = createApp({ rules: ALL(permitAll), disable: ['anonymous'] })
    expect(await (await off.send('/me')).json()).toMatchObject({
      name: '',
      authorities: [],
      level: 'anonymous',
    })
  })
})

describe('configuration', () => {
  it('is compiled once for each env, at first use', async () => {
    const make = vi.fn((env) => ({ secret: env.SECRET, rules: ALL(env.access) }))
    const app = new Hono().use(security(make).middleware).get('/', (c) => c.text('in'))
    expect(make).not.toHaveBeenCalled()
    const [open, shut] = [
      { SECRET, access: permitAll },
      { SECRET, access: denyAll },
    ]
    const statuses = await Promise.all(
      [open, shut, open, shut].map(async (env) => (await app.request('/', {}, env)).status),
    )
    expect([statuses, make.mock.calls.length]).toEqual([[200, 403, 200, 403], 2])
  })

  it('is compiled once in all if it takes no env', async () => {
    let compiled = 0
    const handler = security(() =>
      configWith({ debug: () => compiled++, chains: [{ rules: [] }] }),
    ).protect(vi.fn())
    for (const env of [{}, {}]) await handler(new Request('https://app.example/'), env)
    // One line for the chain, and one for each request.
    expect(compiled).toBe(3)
  })

  it.each([
    [{ secret: undefined }, /secret must be text of at least 32 bytes/],
    [{ store: undefined }, /store is missing, and sessions\(\) needs it/],
    [{ users: undefined }, /users is missing/],
    [{ users: [] }, /users must be an object with the method findUser/],
    [{ rule: [] }, /has no "rule"/],
    [{ rules: undefined }, /rules is missing/],
    [{ rules: [['/**', 'permitAll']] }, /rules\[0\] must be a pattern and one access value/],
    [
      { rules: [['/**', authenticated, denyAll]] },
      /rules\[0\] must be a pattern and one access value/,
    ],
    [{ use: [formLogin] }, /use\[0\] is not a feature/],
    [{ use: [sessions(), sessions()] }, /use\[1\] repeats "sessions"/],
    [{ use: [before('auth', async () => {})] }, /has no "auth". Choose from: headers/],
    [{ disable: ['crsf'] }, /disable has no "crsf"/],
    [{ origin: 'app.example' }, /origin must be an origin with its scheme/],
    [{ chains: [] }, /chains must list/],
    [{ chains: [{ rules: [] }], rules: [] }, /with chains has no "rules"/],
    [{ chains: [{ matches: '/a', rules: [] }] }, /chains\[0\] has no "matches"/],
    [{ chains: [{ match: undefined, rules: [] }] }, /chains\[0\].match has the invalid pattern/],
    [{ chains: [{ security: false }] }, /chains\[0\].match has the invalid pattern/],
    [{ chains: [{ match: '/a', security: false, rules: [] }] }, /chains\[0\] has no "rules"/],
    [{ chains: [{ match: async () => false, security: false }] }, /must not be async/],
    [{ pages: { texts: { titel: '' } } }, /pages.texts has no "titel"/],
  ])('names the mistake in %j', async (options, message) => {
    expect(await configError(options)).toMatch(message)
  })

  it('fails closed around a plain handler, and tells the log alone why', async () => {
    const logged = captureErrors()
    const handler = vi.fn()
    const response = await security({ secret: 'hunter2', rules: ALL(permitAll) }).protect(handler)(
      new Request('https://app.example/'),
    )
    expect([response.status, handler.mock.calls]).toEqual([500, []])
    expect(await response.text()).not.toContain('secret')
    expect(logged()).toContain('secret must be')
    expect(logged()).not.toContain('hunter2')
  })
})
