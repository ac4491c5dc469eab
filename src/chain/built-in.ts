import { decide } from '../authorization/decide.js'
import type { RuleMatch } from '../authorization/rules.js'
import { isLiteral } from '../http/pattern.js'
import { AccessDeniedError, AuthenticationError } from '../support/errors.js'
import type { Optional } from '../support/types.js'
import type { Exchange } from './exchange.js'
import type { Endpoint } from './feature.js'

async function enforce(exchange: Exchange, matches: readonly RuleMatch[]): Promise<undefined> {
  let decision = await decide(matches, exchange)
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

function applicableRules({ chain, exactChain, request, requestPath }: Exchange): RuleMatch[] {
  const own = chain.ruleSet.applicable(request.method, requestPath)
  if (!exactChain || own.length === 0) return own
  const further = exactChain.ruleSet.applicable(request.method, requestPath)
  return further.length === 0 ? [] : [...own, ...further]
}

/** A feature's endpoint needs no rule, and heeds only one that names its very path. */
async function serve(
  exchange: Exchange,
  { authenticated, handle }: Endpoint,
): Promise<Response | undefined> {
  if (authenticated) {
    await exchange.confirmAuth()
    if (exchange.auth.level === 'anonymous') throw new AuthenticationError()
  }
  const { chain, request, requestPath } = exchange
  const named = chain.ruleSet
    .applicable(request.method, requestPath)
    .filter(({ rule }) => isLiteral(rule.pattern))
  if (named.length > 0) await enforce(exchange, named)
  return handle?.(exchange)
}

/** The steps that are the chain's own work. */
export const BUILT_IN = {
  endpoints(exchange: Exchange): Optional<Response> {
    const { endpoint } = exchange
    return endpoint && !endpoint.authenticated ? serve(exchange, endpoint) : undefined
  },

  authorization(exchange: Exchange): Optional<Response> {
    const { endpoint } = exchange
    if (!endpoint) return enforce(exchange, applicableRules(exchange))
    return endpoint.authenticated ? serve(exchange, endpoint) : undefined
  },
}
