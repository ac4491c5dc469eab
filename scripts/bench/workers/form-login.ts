// Also the bundle whose size is checked as "form login".

import { authenticated, formLogin, hasRole, permitAll, security, sessions } from 'edgeward'
import { cloudflareIp, d1Users, durableStore } from 'edgeward/cloudflare'
import { Hono } from 'hono'
import { type Env, ORIGIN } from './env.js'

export { SecurityStore } from 'edgeward/cloudflare'

const guard = security((env: Env) => ({
  secret: env.SECRET,
  origin: ORIGIN,
  users: d1Users(env.DB),
  store: durableStore(env.SECURITY),
  clientIp: cloudflareIp,
  roleHierarchy: 'ROLE_ADMIN > ROLE_USER',
  use: [formLogin(), sessions({ lease: env.LEASE ?? 0, idleTimeout: '2h' })],
  rules: [
    ['/public/**', permitAll],
    ['/admin/**', hasRole('ADMIN')],
    ['/**', authenticated],
  ],
}))

export default new Hono().use(guard.middleware).get('*', (c) => c.text(c.var.auth.name))
