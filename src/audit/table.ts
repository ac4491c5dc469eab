import { type Access, describeAccess } from '../authorization/access.js'
import { verdictOf } from '../authorization/decide.js'
import type { CompiledRule } from '../authorization/rules.js'
import type { Policy } from '../chain/compile.js'
import { judge } from '../chain/judge.js'
import type { Plan } from '../chain/plan.js'
import { toList } from '../support/options.js'
import { roleAuthority } from '../users/grants.js'
import { authOf, requestFor } from './explain.js'
import { ANONYMOUS, type AuditRow, SIGNED_IN, type Verdict } from './report.js'
import { type App, handlersOf, routeGuardsOf, type Way, wayTo } from './routes.js'
import { samplePaths } from './samples.js'

export const UNGUARDED = 'nothing: the guard does not run before it'
export const BY_FEATURE = "a feature's endpoint"
const METHODS = ['GET', 'POST', 'PUT', 'PATCH', 'DELETE']
const THROUGH_GUARD: Way = { isGuarded: true, routeGuards: [] }

export const rulesOf = ({ routes }: Policy): CompiledRule[] =>
  routes.flatMap(({ chain }) => chain.ruleSet.rules)

/** The authorities that the rules, the route guards and the hierarchy name. */
export function identitiesOf(policy: Policy, app: App | undefined): string[] {
  const descriptions = [
    ...rulesOf(policy).map(({ access }) => access),
    ...(app ? routeGuardsOf(app) : []),
  ]
    .map(describeAccess)
    .join()
  const named = [...descriptions.matchAll(/has(?:Any)?(Role|Authority) ?\(([^)]*)\)/g)].flatMap(
    ([, kind, list = '']) =>
      [...list.matchAll(/'([^']*)'|"([^"]*)"/g)]
        .flatMap(([, single, double]) => (single ?? double ?? '').split(','))
        .map((name) => (kind === 'Role' ? roleAuthority(name) : name.trim())),
  )
  const ranked = toList(policy.config.roleHierarchy ?? [])
    .flatMap((text) => text.split(/[>\r\n]/))
    .map((name) => name.trim())
  return [
    ANONYMOUS,
    SIGNED_IN,
    ...[...new Set([...named, ...ranked])]
      .filter((name) => name && name !== 'ROLE_ANONYMOUS')
      .sort(),
  ]
}

/** A chain that a function chooses may take the request, or leave it, for reasons that we cannot see. */
function isChoiceKnown({ routes, fallback }: Policy, { chain, rejection }: Plan): boolean {
  const upTo =
    chain === fallback ? routes.length : routes.findIndex((route) => route.chain === chain) + 1
  return Boolean(rejection) || !routes.slice(0, upTo).some(({ predicate }) => predicate)
}

export class Table {
  readonly used = new Set<CompiledRule>()
  readonly #policy: Policy
  readonly #identities: readonly string[]

  constructor(policy: Policy, identities: readonly string[]) {
    this.#policy = policy
    this.#identities = identities
  }

  async #verdict(
    request: Request,
    identity: string,
    routeGuards: readonly Access[],
  ): Promise<Verdict> {
    const policy = this.#policy
    const auth = authOf(
      policy,
      identity === ANONYMOUS
        ? undefined
        : { authorities: identity === SIGNED_IN ? [] : [identity] },
    )
    const { plan, granted } = await judge(policy, request, {
      auth,
      clientIp: undefined,
      dryRun: true,
    })
    const context = {
      auth: auth ?? plan.chain.anonymous,
      request,
      clientIp: undefined,
      params: {},
      dryRun: true,
    }
    const further = plan.endpoint?.handle
      ? []
      : await Promise.all(routeGuards.map((access) => verdictOf(access, context, 'a route guard')))
    const answers = [isChoiceKnown(policy, plan) ? granted : undefined, ...further]
    return answers.includes(false) ? 'denied' : answers.every(Boolean) ? 'granted' : 'unknown'
  }

  #decidedBy(plan: Plan, routeGuards: readonly Access[]): string {
    const { chain, rules, endpoint, rejection } = plan
    if (!isChoiceKnown(this.#policy, plan)) return 'a function chooses the chain'
    const none = rejection
      ? 'the firewall'
      : chain.steps.length === 0
        ? `${chain.label}, without security`
        : endpoint
          ? BY_FEATURE
          : 'no rule'
    const own = rules.map(({ rule }) => `${rule.pattern.source} ${describeAccess(rule.access)}`)
    return [
      ...(own.length > 0 ? own : [none]),
      ...routeGuards.map((access) => `authorize(${describeAccess(access)})`),
    ].join(', and ')
  }

  async row(
    method: string,
    route: string,
    example: string,
    { isGuarded, routeGuards }: Way = THROUGH_GUARD,
  ): Promise<AuditRow> {
    const request = requestFor(this.#policy, method, example)
    const { plan } = await judge(this.#policy, request, {
      auth: undefined,
      clientIp: undefined,
      dryRun: true,
    })
    if (isGuarded) for (const { rule } of plan.rules) this.used.add(rule)
    // Without a guard there is no caller, and a route guard then denies everyone.
    const unguarded = routeGuards.length > 0 ? 'denied' : 'granted'
    const access = await Promise.all(
      this.#identities.map(async (name) => [
        name,
        isGuarded ? await this.#verdict(request, name, routeGuards) : unguarded,
      ]),
    )
    return {
      method,
      route,
      example,
      decidedBy: isGuarded ? this.#decidedBy(plan, routeGuards) : UNGUARDED,
      access: Object.fromEntries(access),
    }
  }

  /** One row for a route, and one more for each part of it that something else decides. */
  async #rowsOf(
    method: string,
    route: string,
    wayAt: (path: string) => Way | undefined,
  ): Promise<AuditRow[]> {
    const patterns = [
      ...this.#policy.routes.flatMap((entry) => entry.patterns),
      ...rulesOf(this.#policy).map(({ pattern }) => pattern),
    ]
    const rows = new Map<string, AuditRow>()
    for (const path of samplePaths(route, patterns)) {
      const way = wayAt(path)
      const row = way && (await this.row(method, route, path, way))
      if (row && !rows.has(row.decidedBy))
        rows.set(row.decidedBy, rows.size === 0 ? row : { ...row, at: path })
    }
    if (rows.size > 0) return [...rows.values()]
    const access = Object.fromEntries(this.#identities.map((name) => [name, 'unknown' as const]))
    return [
      { method, route, example: route, decidedBy: 'no path that was tried reaches it', access },
    ]
  }

  /** `isWrapped` if the guard stands around the app. Without an app, every path is one route. */
  async rows(app: App | undefined, isWrapped: boolean): Promise<AuditRow[]> {
    const rows: AuditRow[] = []
    const handlers = app ? handlersOf(app) : []
    for (const route of app ? handlers : [undefined]) {
      for (const method of !route || route.method === 'ALL' ? METHODS : [route.method]) {
        const wayAt = (path: string): Way | undefined => {
          const way = app && route ? wayTo(app, handlers, route, method, path) : THROUGH_GUARD
          return way && { ...way, isGuarded: way.isGuarded || isWrapped }
        }
        rows.push(...(await this.#rowsOf(method, route?.path ?? '/*', wayAt)))
      }
    }
    const endpoints = new Map(this.#policy.routes.flatMap(({ chain }) => [...chain.endpoints]))
    for (const { method, path, handle } of endpoints.values())
      if (handle) rows.push(await this.row(method, path, path))
    return rows
  }
}
