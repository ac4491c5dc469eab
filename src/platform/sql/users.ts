import type { UserRepository } from '../../users/manager.js'
import type { UserRecord } from '../../users/validate.js'
import type { Database, SqlValue, Statement } from './database.js'
import { type Migrations, migrated } from './migrate.js'

const MIGRATIONS: Migrations = [
  [
    `CREATE TABLE edgeward_users (
      name_key TEXT NOT NULL PRIMARY KEY,
      username TEXT NOT NULL,
      password TEXT,
      authorities TEXT NOT NULL DEFAULT '[]',
      attributes TEXT NOT NULL DEFAULT '{}',
      disabled INTEGER NOT NULL DEFAULT 0,
      locked INTEGER NOT NULL DEFAULT 0,
      account_expired INTEGER NOT NULL DEFAULT 0,
      credentials_expired INTEGER NOT NULL DEFAULT 0
    )`,
  ],
]

const COLUMNS = {
  username: 'username',
  password: 'password',
  authorities: 'authorities',
  attributes: 'attributes',
  disabled: 'disabled',
  locked: 'locked',
  accountExpired: 'account_expired',
  credentialsExpired: 'credentials_expired',
} as const satisfies Record<keyof UserRecord, string>

type Row = Record<(typeof COLUMNS)[keyof UserRecord], SqlValue>

function toUser(row: Row): UserRecord {
  return {
    username: String(row.username),
    password: row.password === null ? undefined : String(row.password),
    authorities: JSON.parse(String(row.authorities)),
    attributes: JSON.parse(String(row.attributes)),
    disabled: Boolean(row.disabled),
    locked: Boolean(row.locked),
    accountExpired: Boolean(row.account_expired),
    credentialsExpired: Boolean(row.credentials_expired),
  }
}

function toValue(value: UserRecord[keyof UserRecord]): SqlValue {
  if (typeof value === 'boolean') return Number(value)
  return typeof value === 'object' ? JSON.stringify(value) : (value ?? null)
}

/** Column names come from `COLUMNS` alone; all else is a bound value. */
function toColumns(user: Partial<UserRecord>): { names: string[]; values: SqlValue[] } {
  const fields = (Object.keys(COLUMNS) as (keyof UserRecord)[]).filter((field) => field in user)
  return {
    names: fields.map((field) => COLUMNS[field]),
    values: fields.map((field) => toValue(user[field])),
  }
}

export function sqlUserRepository(db: Database): UserRepository {
  const query = migrated(db, 'users', MIGRATIONS)
  const write = async ([sql, ...values]: Statement): Promise<boolean> =>
    (await query([`${sql} RETURNING name_key`, ...values])).length > 0

  return {
    async find(key) {
      const [row] = await query<Row>(['SELECT * FROM edgeward_users WHERE name_key = ?', key])
      return row && toUser(row)
    },
    insert(key, user) {
      const { names, values } = toColumns(user)
      return write([
        `INSERT INTO edgeward_users (name_key, ${names.join(', ')})
         VALUES (?${', ?'.repeat(names.length)}) ON CONFLICT DO NOTHING`,
        key,
        ...values,
      ])
    },
    update(key, changes) {
      const { names, values } = toColumns(changes)
      const assignments = names.map((name) => `${name} = ?`).join(', ') || 'name_key = name_key'
      return write([`UPDATE edgeward_users SET ${assignments} WHERE name_key = ?`, ...values, key])
    },
    delete: (key) => write(['DELETE FROM edgeward_users WHERE name_key = ?', key]),
  }
}
