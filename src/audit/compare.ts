import { authoritiesIn } from './identities.js'
import { type AuditReport, type AuditRow, SIGNED_IN, titleOf, type Verdict } from './report.js'

export interface AccessChange {
  readonly identity: string
  /** Such as `GET /admin`. */
  readonly route: string
  readonly change: 'gained' | 'lost' | 'changed'
  readonly before: Verdict
  readonly after: Verdict
}

const SEVERAL = 'a holder of several authorities'
const RANK = { denied: 0, unknown: 1, granted: 2 }

/** A part that one report does not set apart is decided as the rest of its route is. */
function rowFor({ rows }: AuditReport, { method, route, at }: AuditRow): AuditRow | undefined {
  const same = rows.filter((row) => row.method === method && row.route === route)
  return same.find((row) => row.at === at) ?? same[0]
}

/** An authority that a report does not name gives nothing beyond being signed in. */
const verdictIn = (row: AuditRow | undefined, identity: string): Verdict =>
  row?.access[identity] ?? row?.access[SIGNED_IN] ?? 'denied'

/** Who has gained or lost what. Where access is unknown in both, another rule counts as a change. */
export function compareAudits(earlier: AuditReport, later: AuditReport): AccessChange[] {
  const identities = [...new Set([...later.identities, ...earlier.identities])]
  const rows = new Map([...later.rows, ...earlier.rows].map((row) => [titleOf(row), row]))
  return [...rows].flatMap(([route, row]): AccessChange | AccessChange[] => {
    const [was, is] = [rowFor(earlier, row), rowFor(later, row)]
    const changes = identities.flatMap((identity): AccessChange[] => {
      const [before, after] = [verdictIn(was, identity), verdictIn(is, identity)]
      if (before !== after)
        return [
          {
            identity,
            route,
            before,
            after,
            change: RANK[after] > RANK[before] ? 'gained' : 'lost',
          },
        ]
      return before === 'unknown' && was?.decidedBy !== is?.decidedBy
        ? [{ identity, route, before, after, change: 'changed' }]
        : []
    })
    // The columns hold one authority each, and so cannot show what takes two.
    const takesSeveral = [was, is].some(
      (side) => new Set(authoritiesIn(side?.decidedBy ?? '')).size > 1,
    )
    return changes.length === 0 && takesSeveral && was?.decidedBy !== is?.decidedBy
      ? { identity: SEVERAL, route, before: 'unknown', after: 'unknown', change: 'changed' }
      : changes
  })
}
