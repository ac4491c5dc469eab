import { revokeAllSessions, unlockAccount } from 'edgeward'
import { d1Users } from 'edgeward/cloudflare'
import { Hono } from 'hono'
import { html } from 'hono/html'
import type { Env } from './env.js'
import { view } from './view.js'

const ACTIONS = new Map<string, (env: Env, username: string) => Promise<void>>([
  ['Unlock', (_env, username) => unlockAccount(username)],
  ['Sign out everywhere', (_env, username) => revokeAllSessions(username)],
  [
    'Expire password',
    (env, username) => d1Users(env.DB).updateUser(username, { credentialsExpired: true }),
  ],
  ['Disable', (env, username) => d1Users(env.DB).updateUser(username, { disabled: true })],
  ['Enable', (env, username) => d1Users(env.DB).updateUser(username, { disabled: false })],
])

export const admin = new Hono<{ Bindings: Env }>()
  .get('/', (c) =>
    c.html(
      view(
        'Admin area',
        html`<p>${c.var.auth.name} holds ${c.var.auth.authorities.join(', ')}.</p>
${c.req.query('done') !== undefined && html`<p role="status">Done.</p>`}
<form method="post">
<label>Account <input name="username" required></label>
${[...ACTIONS.keys()].map((name) => html`<button name="action" value="${name}">${name}</button>`)}
<button formaction="/login/impersonate">Act as this user</button>
</form>`,
      ),
    ),
  )
  .post('/', async (c) => {
    const form = new URLSearchParams(await c.req.text())
    const action = ACTIONS.get(form.get('action') ?? '')
    if (!action) return c.text('There is no such action.', 400)
    await action(c.env, form.get('username') ?? '')
    return c.redirect('/admin?done', 303)
  })
