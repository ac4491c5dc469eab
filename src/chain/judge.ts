import { getPath } from 'hono/utils/url'
import type { Authentication } from '../authentication/authentication.js'
import { decide } from '../authorization/decide.js'
import type { CompiledRule } from '../authorization/rules.js'
import type { Policy } from './compile.js'
import type { Plan } from './plan.js'

export interface Judgement {
  readonly plan: Plan
  /** Undefined only in a dry run, where it depends on what that cannot know. */
  readonly granted: boolean | undefined
  /** The rule that decided, if one did. */
  readonly rule?: CompiledRule | undefined
}

interface Caller {
  /** Undefined for a visitor. */
  readonly auth: Authentication | undefined
  readonly clientIp: string | undefined
  readonly dryRun?: boolean | undefined
}

/**
 * What the guard would decide for a caller whom it has identified, without serving the request. The
 * plan and the rules' answers come from the code that enforces them.
 */
export async function judge(policy: Policy, request: Request, caller: Caller): Promise<Judgement> {
  const plan = policy.plan(request, getPath(request))
  const { chain, rejection, endpoint, rules } = plan
  const auth =
    caller.auth?.level === 'anonymous' ? chain.anonymous : (caller.auth ?? chain.anonymous)
  if (rejection || (endpoint?.authenticated && auth.level === 'anonymous'))
    return { plan, granted: false }
  if (chain.steps.length === 0 || (endpoint && rules.length === 0)) return { plan, granted: true }

  const { granted, rule, isOpen } = await decide(rules, { ...caller, auth, request })
  return { plan, rule, granted: isOpen ? undefined : granted }
}
