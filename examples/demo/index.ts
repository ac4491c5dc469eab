import { Hono } from 'hono'
import { html } from 'hono/html'
import type { Env } from './env.js'
import { guard } from './guard.js'
import { seedAccounts } from './seed.js'
import { view } from './view.js'

export { SecurityStore } from 'edgeward/cloudflare'

const app = new Hono<{ Bindings: Env }>()

app.use(async (c, next) => {
  await seedAccounts(c.env)
  await next()
})
app.use(guard.middleware)

app.get('/', (c) =>
  c.html(
    view(
      'Edgeward demo',
      html`<p>This page is public. <a href="/user">/user</a> needs the role USER, and
<a href="/admin">/admin</a> the role ADMIN.</p>
<p>Sign in as <code>user</code> or <code>admin</code>, with the passwords in <code>.dev.vars</code>.</p>`,
    ),
  ),
)

app.get('/user', (c) => c.html(view('User area', html`<p>Hello, ${c.var.auth.name}.</p>`)))

app.get('/admin', (c) =>
  c.html(
    view('Admin area', html`<p>${c.var.auth.name} holds ${c.var.auth.authorities.join(', ')}.</p>`),
  ),
)

app.get('/api/me', (c) => {
  const { name, authorities, mechanism } = c.var.auth
  return c.json({ name, authorities, mechanism })
})

export default app
