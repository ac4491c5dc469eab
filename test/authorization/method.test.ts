import { describe, expect, it, vi } from 'vitest'
import { expression } from '../../src/authorization/expression/index.js'
import {
  authorize,
  postAuthorize,
  postFilter,
  preAuthorize,
  preFilter,
  rolesAllowed,
  runAs,
  secured,
} from '../../src/authorization/method/index.js'
import {
  AccessDeniedError,
  allOf,
  currentAuth,
  formLogin,
  fullyAuthenticated,
  hasRole,
  permitAll,
  sessions,
} from '../../src/index.js'
import { createApp, HASH, sleep, testUsers, times } from '../support/app.js'
import { as, outcome } from '../support/callers.js'

const ownsItem = expression('filterObject.owner == authentication.name')
const ITEMS = [{ owner: 'ann' }, { owner: 'bob' }]

describe('guards', () => {
  it('check before a call, with its arguments, and keep `this` and a plain result', async () => {
    const body = vi.fn(function (name) {
      return `${this.greeting} ${name}`
    })
    const service = {
      greeting: 'Hi',
      greet: preAuthorize(
        expression('#name == principal.name and #p0 == #name', { args: ['name'] }),
        body,
      ),
    }
    await as('ann', () => {
      expect(() => service.greet('bob')).toThrow(AccessDeniedError)
      expect(body).not.toHaveBeenCalled()
      expect(service.greet('ann')).toBe('Hi ann')
    })
  })

  it('check a result', async () => {
    const find = postAuthorize(
      expression('returnObject.owner == principal.name'),
      async (i) => ITEMS[i],
    )
    expect(await as('ann', () => find(0))).toBe(ITEMS[0])
    expect(await outcome(as('ann', () => find(1)))).toBe('access_denied')
  })

  it('filter arrays, sets and maps into copies', async () => {
    const given = [...ITEMS]
    const byKey = expression("filterObject.key == 'a' and filterObject.value > 0")
    await as('ann', async () => {
      expect(preFilter(ownsItem, (_label, items) => items)('x', given)).toEqual([ITEMS[0]])
      expect(await postFilter(ownsItem, async () => new Set(given))()).toEqual(new Set([ITEMS[0]]))
      expect(postFilter(byKey, () => new Map(Object.entries({ a: 1, b: 1 })))()).toEqual(
        new Map([['a', 1]]),
      )
      expect(() => postFilter(ownsItem, () => ({ items: given }))()).toThrow('only an array')
      expect(() => preFilter(ownsItem, () => {})(given, given)).toThrow('exactly one')
    })
    expect(given).toEqual(ITEMS)
  })

  it('ask for any one of some authorities or roles', async () => {
    const guarded = [
      secured(['x', 'ROLE_A'], async () => {}),
      rolesAllowed(['B', 'A'], async () => {}),
      secured('A', async () => {}),
    ]
    expect(await Promise.all(guarded.map((fn) => outcome(as('ann', fn, 'A'))))).toEqual([
      'ok',
      'ok',
      'access_denied',
    ])
  })

  it.each([preAuthorize, postAuthorize, preFilter, postFilter])(
    'deny without a caller, and do not run the function: %o',
    async (guard) => {
      const body = vi.fn()
      expect(await outcome(guard(permitAll, async () => body())([]))).toBe('access_denied')
      expect(body).not.toHaveBeenCalled()
    },
  )

  it('do not run a plain function while its check is still out', async () => {
    const body = vi.fn()
    await expect(
      as(
        'ann',
        preAuthorize(async () => true, body),
      ),
    ).rejects.toThrow('Declare the function async')
    expect(body).not.toHaveBeenCalled()
  })

  it('refuse text and unnamed variables at set-up', () => {
    expect(() => preAuthorize("hasRole('A')", () => {})).toThrow('expression()')
    expect(() => preAuthorize(expression('#id == 1'), () => {})).toThrow("args: ['id']")
    expect(() => preAuthorize(expression('returnObject == 1'), () => {})).toThrow(
      'has no returnObject',
    )
    expect(() => postAuthorize(permitAll, async function* () {})).toThrow('generator')
  })
})

describe('in a request', () => {
  const wipe = rolesAllowed('ADMIN', async () => 'wiped')
  const { client, loggedIn } = createApp(
    { use: [formLogin(), sessions({ lease: '30s' })] },
    (app) =>
      app
        .get('/public/wipe', async (c) => c.text(await wipe()))
        .get('/public/strict', authorize(allOf(fullyAuthenticated, hasRole('USER'))), (c) =>
          c.text('in'),
        )
        .get('/public/of/:name', authorize(expression('#name == principal.name')), (c) =>
          c.text('in'),
        )
        .get('/raised', async (c) =>
          c.json([
            await runAs({ roles: ['ADMIN'] }, async () => `${currentAuth().name} ${await wipe()}`),
            await outcome(wipe()),
          ]),
        ),
  )

  it("a denial is the chain's own redirect, 401 or 403", async () => {
    expect((await client().visit('/public/wipe')).headers.get('location')).toBe('/login')
    const callers = [client(), await loggedIn('alice'), await loggedIn('root')]
    expect(await Promise.all(callers.map((caller) => caller.status('/public/wipe')))).toEqual([
      401, 403, 200,
    ])
  })

  it("a route guard sees the route's variables, and looks past a lease", async () => {
    const alice = await loggedIn()
    const statuses = []
    for (const path of ['of/alice', 'of/root', 'strict'])
      statuses.push(await alice.status(`/public/${path}`))
    expect(statuses).toEqual([200, 403, 200])
  })

  it('run-as raises one call, and neither the request nor the session', async () => {
    const alice = await loggedIn()
    expect(await (await alice.fetch('/raised')).json()).toEqual(['alice wiped', 'access_denied'])
    expect(await alice.status('/admin')).toBe(403)
  })
})

describe('outside a request', () => {
  const users = testUsers({ username: 'gone', password: HASH, disabled: true })
  const { guard } = createApp({ users, roleHierarchy: 'ROLE_ADMIN > ROLE_USER' })

  it('runs as a stored user, with the hierarchy', async () => {
    const auth = await guard.run({}, () => runAs(' ROOT ', currentAuth))
    expect(auth).toMatchObject({ name: 'root', authorities: ['ROLE_ADMIN', 'ROLE_USER'] })
  })

  it('refuses a disabled or unknown user, and more rights for nobody', async () => {
    const work = vi.fn()
    for (const name of ['gone', 'nobody'])
      await expect(guard.run({}, () => runAs(name, work))).rejects.toMatchObject({ status: 401 })
    await expect(
      as('ann', () => runAs({ username: 'bob', roles: ['ADMIN'] }, work)),
    ).rejects.toThrow('username')
    await expect(runAs('root', work)).rejects.toThrow('guard.run()')
    await expect(runAs({ roles: ['ADMIN'] }, work)).rejects.toThrow(AccessDeniedError)
    expect(work).not.toHaveBeenCalled()
  })

  it('keeps the hierarchy when calls nest', async () => {
    const nested = () => as('a', () => as('b', () => currentAuth().authorities, 'ADMIN'))
    expect(await guard.run({}, nested)).toEqual(['ROLE_ADMIN', 'ROLE_USER'])
    expect(await nested()).toEqual(['ROLE_ADMIN'])
  })

  it('keeps interleaved callers apart', async () => {
    const names = await times(30, (i) =>
      as(`u${i}`, () => sleep(30 - i).then(() => currentAuth().name)),
    )
    expect(names).toEqual(Array.from({ length: 30 }, (_, i) => `u${i}`))
  })
})
