import { logSafeJson } from '../support/log.js'
import type { Policy } from './compile.js'
import type { Exchange } from './exchange.js'

export function printChains({ routes, debug }: Policy): void {
  for (const { label, chain } of debug ? routes : []) {
    const lines = [
      `Edgeward: ${label}`,
      `filters: ${chain.steps.map(({ name }) => name).join(' > ') || 'none, security is off'}`,
      ...[...chain.endpoints.keys()].map((key) => `endpoint ${key}`),
      ...chain.ruleSet.rules.map((rule) => rule.label),
    ]
    debug?.(lines.join('\n  '))
  }
}

export function printRequest({ policy, request, path, chain, trace, hono }: Exchange): void {
  const outcome = hono.finalized ? hono.res.status : 'no response'
  policy.debug?.(
    `Edgeward: ${request.method} ${logSafeJson(path)} in ${chain.label}: ${trace?.join(' > ')} = ${outcome}`,
  )
}
