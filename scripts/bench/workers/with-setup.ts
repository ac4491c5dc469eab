// The form-login app, with routes beside it that fill its stores and that do its bare work alone.

import { d1Users, durableStore } from 'edgeward/cloudflare'
import { passwordEncoder } from 'edgeward/password'
import { Hono } from 'hono'
import { accountPartition } from '../../../src/store/partitions.js'
import { type Env, PASSWORD } from './env.js'
import app from './form-login.js'

export { SecurityStore } from 'edgeward/cloudflare'

const encoder = passwordEncoder()
let hash = ''

const setup = new Hono<{ Bindings: Env }>()
  .basePath('/setup')
  .post('/user/:name', async (c) => {
    hash ||= await encoder.encode(PASSWORD)
    await d1Users(c.env.DB).createUser({
      username: c.req.param('name'),
      password: hash,
      roles: ['USER'],
    })
    return c.text('ok')
  })
  .post('/sessions/:name/:count', async (c) => {
    const store = durableStore(c.env.SECURITY)
    const partition = await accountPartition(c.req.param('name'))
    const list = async () =>
      (await store.transact(partition, [{ op: 'list', kind: 'session' }])).results[0] ?? []
    const [real] = await list()
    if (!real) return c.text('Log in first.', 409)
    const copies = Array.from({ length: Number(c.req.param('count')) - 1 }, () => ({
      ...real,
      op: 'put' as const,
      kind: 'session',
      id: crypto.randomUUID(),
    }))
    await store.transact(partition, copies)
    return c.text(String((await list()).length))
  })
  .get('/hash', async (c) => {
    hash ||= await encoder.encode(PASSWORD)
    return c.text(String(await encoder.matches(PASSWORD, hash)))
  })

export default {
  fetch: (request, env, ctx) =>
    (request.url.includes('/setup/') ? setup : app).fetch(request, env, ctx),
} satisfies ExportedHandler<Env>
