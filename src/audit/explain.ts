import {
  type Authentication,
  createAuthentication,
  type Identity,
} from '../authentication/authentication.js'
import type { Policy } from '../chain/compile.js'
import { type Judgement, judge } from '../chain/judge.js'
import { type Guard, POLICY } from '../chain/security.js'
import { ConfigurationError } from '../support/errors.js'

export interface Question<Env> {
  /** The default is GET. */
  readonly method?: string
  /** A path, with a query if it matters, or a whole URL. */
  readonly path: string
  /** Left out, the caller is a visitor. */
  readonly identity?:
    | (Partial<Identity> & { readonly level?: Exclude<Authentication['level'], 'anonymous'> })
    | undefined
  readonly clientIp?: string | undefined
  readonly env?: Env
}

export interface Explanation {
  readonly granted: boolean
  /** Such as `chains[1]`. */
  readonly chain: string
  /** The rule that decided, if one did. */
  readonly rule: string | undefined
  readonly reason: string
}

/** A guard's compiled configuration. Its middleware and what `protect` returns lead to it too. */
export function policyOf(guard: object, env: unknown): Policy {
  const source: unknown = Reflect.get(Reflect.get(guard, 'middleware') ?? guard, POLICY)
  if (typeof source !== 'function')
    throw new ConfigurationError('explain() and audit()', 'take what security() returned.')
  return source(env)
}

export function authOf(
  policy: Policy,
  identity: Question<never>['identity'],
): Authentication | undefined {
  if (!identity) return undefined
  const auth = createAuthentication(
    { ...identity, name: identity.name ?? 'user' },
    { level: identity.level ?? 'full', mechanism: 'explain', factors: {} },
  )
  return { ...auth, authorities: policy.services.hierarchy(auth.authorities) }
}

export function requestFor(policy: Policy, method: string, path: string): Request {
  // Not resolved against a base, which would take `//admin` for a host.
  const url = /^https?:\/\//i.test(path)
    ? path
    : (policy.origin ?? 'https://localhost') + (path.startsWith('/') ? path : `/${path}`)
  return new Request(url, { method: method.toUpperCase() })
}

function reasonOf({ plan, granted, rule }: Judgement, policy: Policy): string {
  const { chain, rejection, endpoint, rules } = plan
  if (rejection) return rejection.message
  if (chain === policy.fallback) return 'No chain matches, so it is denied.'
  if (chain.steps.length === 0) return 'Security is off in this chain.'
  if (!rule && endpoint)
    return granted
      ? "It is a feature's own endpoint, which needs no rule."
      : "It is a feature's endpoint for callers who are logged in."
  if (!rule) return 'No rule matches, so it is denied.'
  if (rule !== rules.at(-1)?.rule)
    return 'This rule matches but for spelling, or in a chain that does. It must grant as well, and does not.'
  return `This is the first rule that matches, and it ${granted ? 'grants' : 'does not grant'}.`
}

/**
 * Says what a guard's rules decide for a caller, and why. It calls their functions, as a request
 * would. It does not ask whether the chain could identify that caller, nor the CSRF check or limits.
 *
 * @example
 * await explain(guard, { method: 'GET', path: '/admin', identity: { roles: ['USER'] }, env })
 */
export async function explain<Env>(
  guard: Guard<Env>,
  question: Question<Env>,
): Promise<Explanation> {
  const { method = 'GET', path, identity, clientIp, env } = question
  const policy = policyOf(guard, env)
  const judgement = await judge(policy, requestFor(policy, method, path), {
    auth: authOf(policy, identity),
    clientIp,
  })
  return {
    granted: judgement.granted === true,
    chain: judgement.plan.chain.label,
    rule: judgement.rule?.label,
    reason: reasonOf(judgement, policy),
  }
}
