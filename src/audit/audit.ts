import type { Guard } from '../chain/security.js'
import { type Assets, assetFindings } from './assets.js'
import { policyOf } from './explain.js'
import { routeFindings, unsafeOptions, unusedRules } from './findings.js'
import type { AuditReport } from './report.js'
import type { App } from './routes.js'
import { identitiesOf, Table } from './table.js'

export interface AuditOptions<Env> {
  readonly env?: Env
  /** The guard stands around the app, by `protect()`, and is not mounted in it. */
  readonly wrapped?: boolean
  readonly assets?: Assets | undefined
}

/**
 * Works out who may call each of an app's routes, and what looks wrong. It calls none of the rules'
 * functions. Without an app, the table covers all paths.
 *
 * @example
 * console.log(formatText(await audit(app, guard, { env })))
 */
export async function audit<Env>(
  app: App | undefined,
  guard: Guard<Env>,
  options: AuditOptions<Env> = {},
): Promise<AuditReport> {
  const policy = policyOf(guard, options.env)
  const identities = identitiesOf(policy, app)
  const table = new Table(policy, identities)
  const rows = await table.rows(app, options.wrapped === true)
  // Before the unused rules, since a rule may be there for files.
  const ofAssets = options.assets ? await assetFindings(options.assets, policy, table) : []
  return {
    format: 1,
    identities,
    rows,
    findings: [
      ...routeFindings(rows),
      ...ofAssets,
      ...unusedRules(policy, table),
      ...unsafeOptions(policy),
    ],
  }
}
