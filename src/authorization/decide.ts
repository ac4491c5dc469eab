import { andThen, orElse } from '../support/awaitable.js'
import { AccessDeniedError, AuthenticationError, SecurityError } from '../support/errors.js'
import { logFault } from '../support/log.js'
import type { Awaitable } from '../support/types.js'
import type { AccessContext } from './access.js'
import type { CompiledRule, RuleMatch } from './rules.js'

export interface Decision {
  readonly granted: boolean
  /** Undefined if no rule matched. */
  readonly rule: CompiledRule | undefined
}

function denyOnFault(rule: CompiledRule, fault: unknown): false {
  if (fault instanceof AccessDeniedError || fault instanceof AuthenticationError) return false
  // An outage is not a verdict, and keeps its own answer.
  if (fault instanceof SecurityError) throw fault
  logFault(rule.label, fault)
  return false
}

/** Asks the applicable rules in order. The first that does not grant decides, or else the last. */
export function decide(
  matches: readonly RuleMatch[],
  caller: Omit<AccessContext, 'params'>,
  position = 0,
): Awaitable<Decision> {
  const match = matches[position]
  if (!match) return { granted: false, rule: undefined }
  const { rule, params } = match
  const { auth, request, clientIp } = caller
  const answer = orElse(
    () => rule.access({ auth, params, request, clientIp }),
    (fault) => denyOnFault(rule, fault),
  )
  return andThen(answer, (value) =>
    value === true && position + 1 < matches.length
      ? decide(matches, caller, position + 1)
      : { granted: value === true, rule },
  )
}
