import type { MiddlewareHandler } from 'hono'
import { AccessDeniedError, ConfigurationError } from '../../support/errors.js'
import type { Access } from '../access.js'
import { holds } from '../check.js'

/** Where `audit` finds a route guard's access value. */
export const ROUTE_ACCESS: unique symbol = Symbol.for('edgeward.routeAccess')

/**
 * Guards one Hono route, on top of the chain's rules. `params` are the route's own.
 *
 * @example
 * app.delete('/notes/:id', authorize(hasRole('EDITOR')), handler)
 */
export function authorize(access: Access): MiddlewareHandler {
  if (typeof access !== 'function')
    throw new ConfigurationError('authorize()', 'takes an access value. Wrap text in expression().')
  const middleware: MiddlewareHandler = async (c, next) => {
    if (!(await holds(access, { params: c.req.param() }))) throw new AccessDeniedError()
    await next()
  }
  return Object.assign(middleware, { [ROUTE_ACCESS]: access })
}
