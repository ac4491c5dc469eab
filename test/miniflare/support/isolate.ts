// One app, run as several Workers that share their Durable Objects and D1.

import { Hono } from 'hono'
import { pwnedPasswords } from '../../../src/features/account/index.js'
import {
  authenticated,
  formLogin,
  hasRole,
  httpBasic,
  permitAll,
  rateLimit,
  rememberMe,
  security,
  sessions,
} from '../../../src/index.js'
import { passwordEncoder } from '../../../src/password/index.js'
import { d1Users, durableStore } from '../../../src/platform/cloudflare/index.js'

export { SecurityStore } from '../../../src/platform/cloudflare/index.js'

const encoder = passwordEncoder({ iterations: 10_000 })
let hashes = 0
let isolate = ''

const guard = security((env) => ({
  secret: 's'.repeat(32),
  users: d1Users(env.DB),
  store: durableStore(env.SECURITY),
  passwords: {
    ...encoder,
    matches(raw, encoded) {
      hashes++
      return encoder.matches(raw, encoded)
    },
  },
  use: [
    formLogin(),
    httpBasic(),
    rememberMe(),
    sessions({ maxPerUser: 3 }),
    rateLimit({ match: '/limited', by: () => 'all', limit: 20, window: '1h' }),
  ],
  rules: [
    ['/test/**', permitAll],
    ['/limited', permitAll],
    ['/admin', hasRole('ADMIN')],
    ['/**', authenticated],
  ],
}))

export default new Hono()
  .use(guard.middleware)
  .get('/test/state', (c) => {
    isolate ||= crypto.randomUUID()
    return c.json({ isolate, hashes })
  })
  .post('/test/users/:name', async (c) => {
    await d1Users(c.env.DB).createUser({
      username: c.req.param('name'),
      password: await encoder.encode('right'),
      roles: ['ADMIN'],
    })
    return c.body(null, 201)
  })
  .patch('/test/users/:name', async (c) =>
    c.json((await d1Users(c.env.DB).updateUser(c.req.param('name'), await c.req.json())) ?? null),
  )
  .post('/test/pwned', async (c) => {
    const { password, ...options } = await c.req.json()
    return c.json(await pwnedPasswords(options)(password).catch(({ message }) => message))
  })
  .all('*', (c) => c.text(c.var.auth.name))
