import { betterAuth } from 'better-auth'
import { getMigrations } from 'better-auth/db/migration'
import { Hono } from 'hono'
import { type Env, ORIGIN, PASSWORD } from './env.js'

function create(env: Env): ReturnType<typeof betterAuth> {
  return betterAuth({
    baseURL: ORIGIN,
    secret: env.SECRET,
    database: env.DB,
    emailAndPassword: { enabled: true },
    session: { cookieCache: { enabled: env.COOKIE_CACHE === true, maxAge: 3600 } },
    telemetry: { enabled: false },
  })
}

let auth: ReturnType<typeof create> | undefined

export default new Hono<{ Bindings: Env }>()
  .post('/setup', async (c) => {
    auth ??= create(c.env)
    await (await getMigrations(auth.options)).runMigrations()
    return auth.api.signUpEmail({
      body: { name: 'user0', email: 'user0@example.com', password: PASSWORD },
      asResponse: true,
    })
  })
  .get('*', async (c) => {
    auth ??= create(c.env)
    const session = await auth.api.getSession({ headers: c.req.raw.headers })
    return session ? c.text(session.user.name) : c.text('refused', 401)
  })
