import { MAX_USERS_PER_EMAIL, type UserRepository } from '../../users/manager.js'
import { usernameKey } from '../../users/username.js'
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
  [
    'ALTER TABLE edgeward_users ADD COLUMN password_stamp TEXT',
    'ALTER TABLE edgeward_users ADD COLUMN email TEXT',
    'ALTER TABLE edgeward_users ADD COLUMN email_key TEXT',
    'ALTER TABLE edgeward_users ADD COLUMN email_verified INTEGER NOT NULL DEFAULT 0',
    'ALTER TABLE edgeward_users ADD COLUMN awaiting_verification INTEGER NOT NULL DEFAULT 0',
    'CREATE INDEX edgeward_users_by_email ON edgeward_users (email_key, email_verified)',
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
  stamp: 'password_stamp',
  email: 'email',
  emailVerified: 'email_verified',
  awaitingVerification: 'awaiting_verification',
} as const satisfies Record<keyof UserRecord, string>

type Row = Record<(typeof COLUMNS)[keyof UserRecord], SqlValue>

function toUser(row: Row): UserRecord {
  return {
    username: String(row.username),
    password: row.password?.toString(),
    stamp: row.password_stamp?.toString(),
    email: row.email?.toString(),
    emailVerified: Boolean(row.email_verified),
    awaitingVerification: Boolean(row.awaiting_verification),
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
  const names: string[] = fields.map((field) => COLUMNS[field])
  const values = fields.map((field) => toValue(user[field]))
  if (!('email' in user)) return { names, values }
  return {
    names: [...names, 'email_key'],
    values: [...values, user.email ? usernameKey(user.email) : null],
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
    async findByEmail(key) {
      const sql =
        'SELECT * FROM edgeward_users WHERE email_key = ? ORDER BY email_verified DESC LIMIT ?'
      return (await query<Row>([sql, key, MAX_USERS_PER_EMAIL])).map(toUser)
    },
    update(key, changes, expected) {
      const { names, values } = toColumns(changes)
      const assignments = names.map((name) => `${name} = ?`).join(', ') || 'name_key = name_key'
      const sql = `UPDATE edgeward_users SET ${assignments} WHERE name_key = ?`
      const conditions = toColumns(expected ?? {})
      return write([
        sql + conditions.names.map((name) => ` AND ${name} = ?`).join(''),
        ...values,
        key,
        ...conditions.values,
      ])
    },
    delete: (key) => write(['DELETE FROM edgeward_users WHERE name_key = ?', key]),
  }
}
