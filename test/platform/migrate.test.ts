import { env } from 'cloudflare:workers'
import { expect, it } from 'vitest'
import { migrated } from '../../src/platform/sql/migrate.js'

const prepare = ([sql, ...values]) => env.DB.prepare(sql).bind(...values)
const db = {
  query: async (statement) => (await prepare(statement).all()).results,
  batch: (statements) => env.DB.batch(statements.map(prepare)),
}
const history = (table) => [
  [`CREATE TABLE ${table} (a)`, `INSERT INTO ${table} VALUES (1)`],
  [`ALTER TABLE ${table} ADD b DEFAULT 2`],
]

it('applies each version once when isolates start together', async () => {
  const results = await Promise.all(
    Array.from({ length: 10 }, () => migrated(db, 'x', history('x'))(['SELECT * FROM x'])),
  )
  expect(results).toEqual(Array(10).fill([{ a: 1, b: 2 }]))
})

it('keeps the rows over an upgrade, and lets the older release run on', async () => {
  const older = () => migrated(db, 'y', history('y').slice(0, 1))
  await older()(['INSERT INTO y VALUES (?)', 7])
  expect(await migrated(db, 'y', history('y'))(['SELECT * FROM y WHERE a = 7'])).toEqual([
    { a: 7, b: 2 },
  ])
  expect(await older()(['SELECT a FROM y'])).toHaveLength(2)
})

it('rolls a failed version back whole, and tries again', async () => {
  await expect(
    migrated(db, 'z', [['CREATE TABLE z (a)', 'NOT SQL']])(['SELECT 1']),
  ).rejects.toThrow('syntax')
  expect(await migrated(db, 'z', history('z'))(['SELECT * FROM z'])).toEqual([{ a: 1, b: 2 }])
})

it("does not wait on another request's migration, which may never finish", async () => {
  let calls = 0
  const query = migrated(
    { ...db, query: (statement) => (calls++ ? db.query(statement) : new Promise(() => {})) },
    'w',
    history('w'),
  )
  query(['SELECT 1'])
  expect(await query(['SELECT a FROM w'])).toEqual([{ a: 1 }])
})
