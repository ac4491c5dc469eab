import { describe, expect, it, vi } from 'vitest'
import * as edgeward from '../../src/index.js'
import { captureErrors, createApp, HASH, PASSWORD, passwords, testUsers } from '../support/app.js'

const { AccountStatusError, AuthenticationError, authenticationManager, passwordProvider } =
  edgeward
const attempt = (app, username, password = PASSWORD) =>
  app.client().json('/login', { username, password })

describe('the manager', () => {
  const provider = (authenticate, type = 'password') => ({ type, authenticate })
  const accepts = (name) => provider(() => ({ name }))
  const throws = (error) => provider(() => Promise.reject(error))
  const refuses = (code) => throws(new AuthenticationError(code))
  const abstains = provider(() => null)
  const locked = throws(new AccountStatusError('account_locked'))

  it.each([
    ['takes the first identity', [abstains, accepts('a'), accepts('b')], undefined, 'a'],
    ['skips other types', [provider(() => ({ name: 'a' }), 'token'), accepts('b')], undefined, 'b'],
    ['goes on after a refusal', [refuses('x'), accepts('b')], undefined, 'b'],
    ['throws the last refusal', [refuses('x'), refuses('y'), abstains], undefined, 'y'],
    ['says so if nobody answers', [abstains], [], 'provider_not_found'],
    ['ends at an account status', [locked, accepts('b')], [accepts('p')], 'account_locked'],
    [
      'ends at an internal error',
      [throws(new Error('down')), accepts('b')],
      [accepts('p')],
      'unavailable',
    ],
    ['asks the parent only without a result', [accepts('a')], [accepts('p')], 'a'],
    ['asks the parent after a refusal', [refuses('x')], [accepts('p')], 'p'],
    ["prefers the parent's refusal", [refuses('x')], [refuses('p')], 'p'],
    ['keeps its own if the parent has no provider', [refuses('x')], [abstains], 'x'],
  ])('%s', async (_, providers, parent, expected) => {
    captureErrors()
    const onEvent = vi.fn()
    const manager = authenticationManager(providers, parent && authenticationManager(parent))
    const { name, code } = await (await attempt(createApp({ manager, onEvent }), 'anyone')).json()
    expect(name ?? code).toBe(expected)
    expect(onEvent).toHaveBeenCalledOnce()
  })

  it('does not fall back on the default provider unless it is listed', async () => {
    expect((await attempt(createApp({ providers: [refuses('x')] }), 'alice')).status).toBe(401)
    expect(
      (await attempt(createApp({ providers: [refuses('x'), passwordProvider()] }), 'alice')).status,
    ).toBe(200)
  })

  it("prefers a chain's own providers to an inherited manager", async () => {
    const chains = [{ use: [edgeward.formLogin()], providers: [refuses('x')], rules: [] }]
    expect(
      (await attempt(createApp({ manager: authenticationManager([accepts('a')]), chains }), 'a'))
        .status,
    ).toBe(401)
  })

  it('erases the credentials and the hash', async () => {
    const leaky = provider((credentials) => ({ ...credentials, name: 'a', hash: HASH }))
    for (const options of [{}, { providers: [leaky] }]) {
      const text = await (await (await createApp(options).loggedIn()).fetch('/me')).text()
      expect(JSON.parse(text)).toMatchObject({
        level: 'full',
        mechanism: 'form',
        factors: { password: expect.any(Number) },
      })
      expect(text).not.toContain(PASSWORD)
      expect(text).not.toContain(HASH)
    }
  })

  it("keeps the password out of the log and the answer when a provider's error quotes it", async () => {
    const logged = captureErrors()
    const response = await attempt(
      createApp({ providers: [throws(new Error(`bind ${PASSWORD} failed`))] }),
      'a',
    )
    expect(response.status).toBe(503)
    expect(await response.text()).not.toContain('bind')
    expect(logged()).toContain('bind [redacted] failed')
  })
})

describe('the password provider', () => {
  it.each([
    ['disabled', 'account_disabled'],
    ['locked', 'account_locked'],
    ['accountExpired', 'account_expired'],
    ['credentialsExpired', 'credentials_expired'],
  ])('reveals the flag %s only after the right password', async (flag, code) => {
    const app = createApp({ users: testUsers({ username: 'bob', password: HASH, [flag]: true }) })
    const [wrong, unknown, right] = await Promise.all([
      attempt(app, 'bob', 'no'),
      attempt(app, 'nobody', 'no'),
      attempt(app, 'bob'),
    ])
    expect([[...wrong.headers], await wrong.text()]).toEqual([
      [...unknown.headers],
      await unknown.text(),
    ])
    expect([right.status, (await right.json()).code, right.headers.getSetCookie()]).toEqual([
      401,
      code,
      [],
    ])
  })

  it.each([[['nobody', 'alice', 'nobody', 'nopass']], [['alice', 'nobody', 'nopass']]])(
    'spends one hash on each of %j',
    async (names) => {
      const app = createApp({ users: testUsers({ username: 'nopass' }) })
      const derive = vi.spyOn(crypto.subtle, 'deriveBits')
      for (const name of names) {
        derive.mockClear()
        expect((await attempt(app, name, 'wrong')).status).toBe(401)
        expect(derive.mock.calls.map(([{ iterations }]) => iterations)).toEqual([10])
      }
    },
  )

  it("never lets an unknown name in by another user's password", async () => {
    const app = createApp({ users: testUsers({ username: 'nopass' }) })
    await attempt(app, 'alice')
    expect([(await attempt(app, 'nobody')).status, (await attempt(app, 'nopass')).status]).toEqual([
      401, 401,
    ])
  })

  it.each([' ZOË ', 'zoe\u0308', '\u00a0Ｚｏë\t'])('finds Zoë as %j', async (typed) => {
    const app = createApp({ users: testUsers({ username: 'Zoë', password: HASH }) })
    expect((await (await attempt(app, typed)).json()).name).toBe('Zoë')
  })

  it.each([
    ['', ''],
    ['alice', ''],
    ['a'.repeat(2000), 'x'],
    ['alice', 'x'.repeat(1025)],
    ['ali\0ce', PASSWORD],
  ])('refuses impossible credentials without a hash (%#)', async (username, password) => {
    const matches = vi.fn(() => true)
    const app = createApp({ passwords: { ...passwords, matches } })
    expect([(await attempt(app, username, password)).status, matches.mock.calls]).toEqual([401, []])
  })

  it("reads a second user service, with its status checks and apart from the first's namesakes", async () => {
    const users = edgeward.memoryUsers([
      { username: 'alice', password: await passwords.encode('other'), roles: ['GUEST'] },
      { username: 'off', password: HASH, disabled: true },
    ])
    const app = createApp({
      providers: [passwordProvider({ users })],
      use: [edgeward.formLogin(), edgeward.sessions({ recheck: 0 })],
    })
    expect((await (await attempt(app, 'off')).json()).code).toBe('account_disabled')
    const client = app.client()
    await client.login('alice', 'other')
    expect((await (await client.fetch('/me')).json()).authorities).toEqual(['ROLE_GUEST'])
  })

  it('answers 503 when the user service fails', async () => {
    captureErrors()
    const users = { findUser: () => Promise.reject(new Error('down')) }
    expect((await createApp({ users }).client().login('alice', PASSWORD)).status).toBe(503)
  })
})

describe('a handler', () => {
  const routes = (app) => {
    app.post('/public/check', async (c) =>
      c.text((await c.var.security.login(await c.req.json())).name),
    )
    app.post('/public/become', async (c) => {
      await c.var.security.loginAs((await c.req.json()).who, { mechanism: 'invite' })
      return c.json([c.var.auth.name, edgeward.currentAuth().mechanism])
    })
    app.post('/leave', async (c) => {
      await c.var.security.logout()
      return c.text(c.var.auth.name)
    })
  }
  const app = () =>
    createApp(
      {
        use: [edgeward.sessions(), edgeward.passwordLogin()],
        users: testUsers({ username: 'off', disabled: true }),
      },
      routes,
    )

  it('logs in with credentials, and out', async () => {
    const client = app().client()
    for (const odd of [
      { password: 'no' },
      { password: { a: 1 } },
      { username: 7, password: PASSWORD },
    ]) {
      expect((await client.json('/public/check', { username: 'alice', ...odd })).status).toBe(401)
    }
    await client.json('/public/check', { username: 'alice', password: PASSWORD })
    const copy = client.copy()
    expect(await copy.name()).toBe('alice')
    expect(await (await client.json('/leave')).text()).toBe('anonymousUser')
    expect(await copy.name()).toBe('anonymousUser')
  })

  it('logs in a user by name or an identity, with the account checks', async () => {
    const client = app().client()
    for (const who of ['off', 'nobody'])
      expect((await client.json('/public/become', { who })).status).toBe(401)
    expect(await (await client.json('/public/become', { who: 'ALICE' })).json()).toEqual([
      'alice',
      'invite',
    ])
    await client.json('/public/become', { who: { name: 'guest', roles: ['ADMIN'] } })
    expect(await (await client.fetch('/admin')).text()).toBe('guest')
  })
})
