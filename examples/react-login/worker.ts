import { authenticated, cors, csrf, formLogin, permitAll, security } from 'edgeward'
import { account } from 'edgeward/account'
import { cloudflareIp, d1Users, durableStore } from 'edgeward/cloudflare'
import { tokenEndpoint } from 'edgeward/jwt'
import { Hono } from 'hono'

export { SecurityStore } from 'edgeward/cloudflare'

interface Env {
  readonly DB: D1Database
  readonly SECURITY: DurableObjectNamespace
  readonly EDGEWARD_SECRET: string
  readonly OTHER_ORIGIN: string
}

const guard = security((env: Env) => ({
  secret: env.EDGEWARD_SECRET,
  users: d1Users(env.DB),
  store: durableStore(env.SECURITY),
  clientIp: cloudflareIp,
  use: [
    // A real app needs only one of these two: a session cookie, or tokens.
    formLogin(),
    tokenEndpoint(),
    account({ register: true }),
    cors({ origins: env.OTHER_ORIGIN, credentials: true }),
    // Optional: browsers pass without a token. This shows that the client handles one.
    csrf({ spa: true, requireToken: true }),
  ],
  rules: [
    ['GET /', permitAll],
    ['GET /main.js', permitAll],
    ['/api/**', authenticated],
  ],
}))

export default new Hono<{ Bindings: Env }>()
  .use(guard.middleware)
  .get('/api/me', (c) => c.json({ name: c.var.auth.name, authorities: c.var.auth.authorities }))
  .post('/api/greetings', async (c) =>
    c.json({ text: `${await c.req.text()}, ${c.var.auth.name}` }),
  )
