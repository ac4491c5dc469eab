// A user's app. It is compiled, under `strict`, against the installed package.

import {
  authenticated,
  currentAuth,
  formLogin,
  hasRole,
  httpBasic,
  memoryUsers,
  permitAll,
  security,
} from 'edgeward'
import { durableStore } from 'edgeward/cloudflare'
import { Hono } from 'hono'

export { SecurityStore } from 'edgeward/cloudflare'

interface Env {
  SECRET: string
  HASH: string
  SECURITY: DurableObjectNamespace
}

const guard = security((env: Env) => ({
  secret: env.SECRET,
  users: memoryUsers([{ username: 'ann', password: env.HASH, roles: ['USER'] }]),
  store: durableStore(env.SECURITY),
  clientIp: (request, { SECRET }) => SECRET && request.headers.get('cf-connecting-ip'),
  chains: [
    { match: '/static/**', security: false },
    {
      match: (_request, path) => path === '/plain',
      use: [httpBasic()],
      rules: [['/**', authenticated]],
    },
    {
      use: [formLogin(), httpBasic()],
      rules: [
        ['/', permitAll],
        ['/users/{name}/**', ({ auth, params }) => auth.name === params.name],
        ['/admin/**', hasRole('ADMIN')],
      ],
    },
  ],
}))

const app = new Hono<{ Bindings: Env }>()
app.use(guard.middleware)
app.get('/users/:name', (c) => {
  // @ts-expect-error An untyped `auth` would let this through.
  c.var.auth.password
  return c.text(c.var.auth.name)
})

const plain = {
  fetch: guard.protect((request, env, ctx) => {
    ctx.waitUntil(Promise.resolve([request.cf, env.SECURITY]))
    return new Response(`plain ${currentAuth().name}`)
  }),
} satisfies ExportedHandler<Env>

export default {
  fetch: (request, env, ctx) =>
    (request.url.endsWith('/plain') ? plain : app).fetch(request, env, ctx),
} satisfies ExportedHandler<Env>
