import { type Decision, decide } from '../authorization/decide.js'
import { AccessDeniedError, AuthenticationError } from '../support/errors.js'
import type { Optional } from '../support/types.js'
import type { Exchange } from './exchange.js'
import type { Endpoint } from './feature.js'

async function serveLoggedIn(
  exchange: Exchange,
  { handle }: Endpoint,
): Promise<Response | undefined> {
  await exchange.confirmAuth()
  if (exchange.auth.level === 'anonymous') throw new AuthenticationError()
  return handle?.(exchange)
}

async function authorize(exchange: Exchange): Promise<undefined> {
  const matches = exchange.chain.ruleSet.applicable(exchange.request.method, exchange.requestPath)
  let decision: Decision = await decide(matches, exchange)
  // A lease can grant, but only the store can refuse.
  if (!decision.granted && exchange.auth.leased) {
    await exchange.confirmAuth()
    decision = await decide(matches, exchange)
  }

  const { granted, rule } = decision
  exchange.trace?.push(
    rule ? `${granted ? 'granted' : 'denied'} by ${rule.label}` : 'no rule matches',
  )
  if (granted) return
  exchange.deniedBy = rule?.label
  throw new AccessDeniedError()
}

/** The steps that are the chain's own work. A feature's endpoint needs no rule. */
export const BUILT_IN = {
  endpoints(exchange: Exchange): Optional<Response> {
    const { endpoint } = exchange
    return endpoint?.authenticated ? undefined : endpoint?.handle?.(exchange)
  },

  authorization(exchange: Exchange): Optional<Response> {
    const { endpoint } = exchange
    if (!endpoint) return authorize(exchange)
    return endpoint.authenticated ? serveLoggedIn(exchange, endpoint) : undefined
  },
}
