// Also the bundle whose size is checked as "bearer only".

import { authenticated, permitAll, type Rule, security } from 'edgeward'
import { bearer } from 'edgeward/jwt'
import { Hono } from 'hono'
import { AUDIENCE, type Env, ISSUER, ORIGIN } from './env.js'

const guard = security(({ SECRET, ALG, JWK, RULES = 10 }: Env) => ({
  secret: SECRET,
  origin: ORIGIN,
  use: [
    bearer({
      issuer: ISSUER,
      audience: AUDIENCE,
      ...(ALG === 'HS256' ? { secret: SECRET } : { jwks: { keys: [JWK] } }),
    }),
  ],
  rules: [
    ...Array.from(
      { length: RULES - 1 },
      (_, i): Rule => [`/api/{tenant}/area${i}/**`, authenticated],
    ),
    ['/api/{tenant}/last/**', permitAll],
  ],
}))

export default new Hono().use(guard.middleware).get('*', (c) => c.text(c.var.auth.name))
