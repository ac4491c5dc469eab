// The floor for a session check: one call to a Durable Object that does nothing.

import { DurableObject } from 'cloudflare:workers'
import { Hono } from 'hono'

export class SecurityStore extends DurableObject {
  answer(): string {
    return 'ok'
  }
}

export default new Hono<{ Bindings: { SECURITY: DurableObjectNamespace<SecurityStore> } }>().get(
  '*',
  async (c) => c.text(await c.env.SECURITY.getByName('one').answer()),
)
