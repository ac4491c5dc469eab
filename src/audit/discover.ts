import type { Guard } from '../chain/security.js'
import { POLICY } from '../chain/security.js'
import { type App, guardIn } from './routes.js'

export interface Discovered {
  readonly app: App | undefined
  readonly guard: Guard
  readonly wrapped: boolean
}

/** Finds the guard and the app of a Worker, from its default export and the Hono apps that it made. */
export function discover(exported: unknown, apps: readonly App[]): Discovered | undefined {
  const { fetch, routes } = Object(exported) as { fetch?: object; routes?: unknown }
  const candidates = Array.isArray(routes)
    ? [exported as App]
    : apps.toSorted((a, b) => b.routes.length - a.routes.length)
  if (typeof fetch === 'function' && POLICY in fetch)
    return { app: candidates[0], guard: fetch as unknown as Guard, wrapped: true }
  for (const app of candidates) {
    const guard = app.routes.map(guardIn).find(Boolean)
    if (guard) return { app, guard: guard as Guard, wrapped: false }
  }
  return undefined
}
