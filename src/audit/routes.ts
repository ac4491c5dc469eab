import type { Hono } from 'hono'
import type { Access } from '../authorization/access.js'
import { ROUTE_ACCESS } from '../authorization/method/route-guard.js'
import { POLICY } from '../chain/security.js'

export type App = Pick<Hono, 'routes' | 'router'>
export type Route = Hono['routes'][number]

/** Hono wraps the handlers of a mounted app that has its own `onError`. */
function unwrapped(handler: object): object {
  const inner: unknown = Reflect.get(handler, '__COMPOSED_HANDLER')
  return typeof inner === 'function' ? unwrapped(inner) : handler
}

export const guardIn = ({ handler }: Route): object | undefined =>
  POLICY in unwrapped(handler) ? unwrapped(handler) : undefined

/**
 * The routes that answer. Hono does not mark middleware, so it is known by taking `next`. One that
 * is the last for its own method and path is taken for an answer all the same, as `serveStatic` is.
 */
export function handlersOf({ routes }: App): Route[] {
  return routes.filter((route, i) => {
    const handler = unwrapped(route.handler) as (...args: unknown[]) => unknown
    if (POLICY in handler || ROUTE_ACCESS in handler) return false
    const isLast = !routes
      .slice(i + 1)
      .some(({ method, path }) => method === route.method && path === route.path)
    return handler.length < 2 || (route.method !== 'ALL' && isLast)
  })
}

export interface Way {
  /** A guard runs before the handler. */
  readonly isGuarded: boolean
  readonly routeGuards: readonly Access[]
}

/** What the app's own router runs before a route's handler, or undefined if a request would not reach it. */
export function wayTo(
  app: App,
  handlers: readonly Route[],
  route: Route,
  method: string,
  path: string,
): Way | undefined {
  const matched = app.router.match(method, path)[0].map(([[, entry]]) => entry)
  const position = matched.findIndex((entry) => handlers.includes(entry))
  if (matched[position] !== route) return undefined
  const before = matched.slice(0, position)
  return {
    isGuarded: before.some(guardIn),
    routeGuards: before.flatMap(
      ({ handler }) => (Reflect.get(unwrapped(handler), ROUTE_ACCESS) as Access | undefined) ?? [],
    ),
  }
}

export function routeGuardsOf({ routes }: App): Access[] {
  return routes.flatMap(
    ({ handler }) => (Reflect.get(unwrapped(handler), ROUTE_ACCESS) as Access | undefined) ?? [],
  )
}
