import { type Access, consensus, currentAuth, hasRole, type Voter } from 'edgeward'
import { type Acls, acls, type ObjectId } from 'edgeward/acl'
import { d1Acls } from 'edgeward/cloudflare'
import { expression } from 'edgeward/expression'
import { postFilter, preAuthorize, rolesAllowed } from 'edgeward/method'

export interface Note extends ObjectId {
  readonly id: string
  readonly author: string
  readonly text: string
}

const notPrefetched: Voter = ({ request }) =>
  request.headers.has('sec-purpose') ? false : 'abstain'

/** Administrators, unless their browser is only prefetching the page. */
export const mayCount: Access = consensus([hasRole('ADMIN'), notPrefetched], {
  allowIfEqual: false,
})

export interface Notes {
  list(): Promise<Note[]>
  add(text: string): Promise<void>
  share(id: string, user: string): Promise<void>
  remove(id: string): Promise<void>
  count(): Promise<number>
}

/** Each function guards itself, whichever route, queue or cron job calls it. */
export function notesIn(db: D1Database): Notes {
  const permissions: Acls = acls(d1Acls(db))
  const query = async <Row>(sql: string, ...values: string[]): Promise<Row[]> => {
    await db.exec('CREATE TABLE IF NOT EXISTS demo_notes (id TEXT PRIMARY KEY, author, text)')
    return (
      await db
        .prepare(sql)
        .bind(...values)
        .all<Row>()
    ).results
  }

  return {
    list: postFilter(expression("hasPermission(filterObject, 'READ')", { permissions }), () =>
      query<Note>("SELECT 'Note' AS type, * FROM demo_notes ORDER BY rowid DESC LIMIT 1000"),
    ),

    add: rolesAllowed('USER', async (text: string) => {
      const { name, accountId } = currentAuth()
      const id = crypto.randomUUID()
      const entries = ['READ', 'DELETE'].map((permission) => ({ sid: { accountId }, permission }))
      await permissions.create({ type: 'Note', id }, { entries })
      await query('INSERT INTO demo_notes VALUES (?, ?, ?)', id, name, text)
    }),

    // Only its owner can change an ACL.
    share: (id, user) => permissions.grant({ type: 'Note', id }, { user }, 'READ'),

    remove: preAuthorize(
      expression("hasPermission(#id, 'Note', 'DELETE')", { permissions, args: ['id'] }),
      async (id: string) => {
        await query('DELETE FROM demo_notes WHERE id = ?', id)
        await permissions.delete({ type: 'Note', id })
      },
    ),

    count: rolesAllowed('ADMIN', async () => {
      const [row] = await query<{ count: number }>('SELECT count(*) AS count FROM demo_notes')
      return row?.count ?? 0
    }),
  }
}
