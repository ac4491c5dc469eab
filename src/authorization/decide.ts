import { AccessDeniedError, AuthenticationError, SecurityError } from '../support/errors.js'
import { logFault } from '../support/log.js'
import type { AccessContext } from './access.js'
import type { CompiledRule, RuleMatch } from './rules.js'

export interface Decision {
  readonly granted: boolean
  /** Undefined if no rule matched. */
  readonly rule: CompiledRule | undefined
}

/** Asks the applicable rules in order. The first that does not grant decides, or else the last. */
export async function decide(
  matches: readonly RuleMatch[],
  { auth, request, clientIp }: Omit<AccessContext, 'params'>,
): Promise<Decision> {
  for (const { rule, params } of matches) {
    try {
      if ((await rule.access({ auth, params, request, clientIp })) !== true)
        return { granted: false, rule }
    } catch (fault) {
      const isRefusal = fault instanceof AccessDeniedError || fault instanceof AuthenticationError
      // An outage is not a verdict, and keeps its own answer.
      if (fault instanceof SecurityError && !isRefusal) throw fault
      if (!isRefusal) logFault(rule.label, fault)
      return { granted: false, rule }
    }
  }
  return { granted: matches.length > 0, rule: matches.at(-1)?.rule }
}
