import { Hono } from 'hono'
import { expect, it } from 'vitest'
import { audit, explain } from '../../src/audit/index.js'
import { expression } from '../../src/authorization/expression/index.js'
import {
  allOf,
  anonymous,
  anyOf,
  authenticated,
  ConfigurationError,
  consensus,
  denyAll,
  fullyAuthenticated,
  hasAuthority,
  hasRole,
  httpBasic,
  memoryUsers,
  not,
  permitAll,
  security,
} from '../../src/index.js'
import { configWith, HASH, PASSWORD } from '../support/app.js'
import { basic, ORIGIN } from '../support/client.js'

// Random policies and apps, from fixed seeds. The requests are real ones, with Basic credentials.

const AUTHORITIES = ['ROLE_A', 'ROLE_B', 'ROLE_C', 'files:read']
const USERS = new Map(
  [['signed in', []], ...AUTHORITIES.map((name) => [name, [name]])].map(
    ([identity, authorities], i) => [identity, { username: `u${i}`, password: HASH, authorities }],
  ),
)

function generator(seed) {
  let state = Math.imul(seed, 0x9e3779b1) >>> 0
  const below = (limit) => {
    state = (Math.imul(state, 1664525) + 1013904223) >>> 0
    return Math.floor((state / 2 ** 32) * limit)
  }
  const pick = (...choices) => choices[below(choices.length)]
  const some = (most, make) => Array.from({ length: 1 + below(most) }, (_, i) => make(i))
  const path = (segment, ...endings) => `/${some(2, segment).join('/')}${pick('', '', ...endings)}`
  const access = (depth = 0) =>
    pick(
      () =>
        pick(
          permitAll,
          denyAll,
          anonymous,
          authenticated,
          fullyAuthenticated,
          hasAuthority('files:read'),
        ),
      () => hasRole(pick('A', 'B', 'C')),
      () =>
        expression(
          `hasRole('${pick('A', 'B')}') ${pick('and', 'or')} ${pick('', 'not ')}hasRole('C')`,
        ),
      () =>
        pick(
          ({ auth }) => auth.name === 'u1',
          async ({ request }) => request.method === 'GET',
          expression("principal.name == 'u2'"),
        ),
      ...(depth < 2
        ? [
            () =>
              pick(allOf, anyOf, (...all) => consensus(all))(access(depth + 1), access(depth + 1)),
            () => not(access(depth + 1)),
          ]
        : []),
    )()
  const pattern = () => path((i) => pick('a', 'b', 'c', '*', `{v${i}}`, 'a*'), '/**', '/**')
  const rules = () => [
    ...some(5, () => [pick('', '', 'GET ', 'POST ') + pattern(), access()]),
    ...pick([], [['/**', access()]]),
  ]
  const chain = () => ({ use: [httpBasic()], rules: rules() })
  return {
    chains: () => [
      ...pick([], [{ match: '/c/**', security: false }]),
      ...pick([], [{ match: '/b/**', ...chain() }]),
      chain(),
    ],
    hierarchy: () => pick([], ['ROLE_A > ROLE_B'], ['ROLE_A > ROLE_B > ROLE_C']),
    routes: () =>
      some(5, () => [pick('GET', 'POST'), path((i) => pick('a', 'b', 'c', `:p${i}`), '/*')]),
    requests: () =>
      some(12, () => [
        pick('GET', 'POST', 'HEAD', 'DELETE'),
        path(() => pick('a', 'b', 'c', 'A', 'ab', '%61', 'x'), '/', '/z', ';x', '//a'),
      ]),
  }
}

/** Draws until the rules have no unreachable one. */
async function randomGuard(random) {
  for (;;) {
    try {
      const guard = security(
        configWith({
          users: memoryUsers([...USERS.values()]),
          chains: random.chains(),
          roleHierarchy: random.hierarchy(),
        }),
      )
      await explain(guard, { path: '/' })
      return guard
    } catch (error) {
      if (!(error instanceof ConfigurationError)) throw error
    }
  }
}

it('explain, audit and real requests agree on 150 random policies', {
  timeout: 240_000,
}, async () => {
  const seen = { granted: 0, denied: 0, unknown: 0 }
  for (let seed = 1; seed <= 150; seed++) {
    const random = generator(seed)
    const guard = await randomGuard(random)
    const app = new Hono().use(guard.middleware)
    for (const [method, route] of random.routes()) app.on(method, route, (c) => c.text('reached'))

    async function isReached(method, path, identity) {
      const user = USERS.get(identity)
      const headers = {
        'sec-fetch-site': 'same-origin',
        ...(user && basic(user.username, PASSWORD)),
      }
      const { status } = await app.fetch(new Request(ORIGIN + path, { method, headers }))
      const { granted } = await explain(guard, {
        method,
        path,
        identity: user && { name: user.username, authorities: user.authorities },
      })
      expect(status, `seed ${seed}: ${identity} ${method} ${path}`).toBeOneOf(
        granted ? [200, 404] : [400, 401, 403],
      )
      return granted
    }

    const { rows, identities } = await audit(app, guard)
    for (const { method, example, access } of rows) {
      for (const identity of identities) {
        seen[access[identity]]++
        const verdict = (await isReached(method, example, identity)) ? 'granted' : 'denied'
        expect(access[identity], `seed ${seed}: ${identity} ${method} ${example}`).toBeOneOf([
          verdict,
          'unknown',
        ])
      }
    }
    for (const [method, path] of random.requests())
      for (const identity of identities) await isReached(method, path, identity)
  }
  // An audit that knew nothing, or policies that denied all, would agree too.
  expect(Math.min(seen.granted, seen.denied)).toBeGreaterThan(seen.unknown)
  expect(seen.unknown).toBeGreaterThan(50)
})
