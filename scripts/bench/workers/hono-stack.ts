import { Hono, type MiddlewareHandler } from 'hono'
import { csrf } from 'hono/csrf'
import { jwt } from 'hono/jwt'
import { secureHeaders } from 'hono/secure-headers'
import { AUDIENCE, type Env, ISSUER } from './env.js'

let check: MiddlewareHandler | undefined

export default new Hono<{ Bindings: Env; Variables: { jwtPayload: { sub: string } } }>()
  .use(secureHeaders(), csrf(), (c, next) => {
    const { ALG: alg, SECRET, JWK } = c.env
    check ??= jwt({
      alg,
      secret: alg === 'HS256' ? SECRET : JWK,
      verification: { iss: ISSUER, aud: AUDIENCE },
    })
    return check(c, next)
  })
  .get('*', (c) => c.text(c.get('jwtPayload').sub))
