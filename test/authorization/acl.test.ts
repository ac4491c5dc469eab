import { env } from 'cloudflare:workers'
import { describe, expect, it, vi } from 'vitest'
import { acls, memoryAcls } from '../../src/authorization/acl/index.js'
import { expression } from '../../src/authorization/expression/index.js'
import { postFilter, preAuthorize, runAs } from '../../src/authorization/method/index.js'
import { not } from '../../src/index.js'
import { d1Acls } from '../../src/platform/cloudflare/index.js'
import { captureErrors, createApp, HASH, tally, times } from '../support/app.js'
import { as, outcome } from '../support/callers.js'

const fresh = (type = 'Doc') => ({ type, id: crypto.randomUUID() })
const entry = (sid, permission = 'READ', granting = true) => ({ sid, permission, granting })

describe.each([
  ['memory', memoryAcls],
  ['D1', () => d1Acls(env.DB)],
])('ACLs in %s', (_, open) => {
  const permissions = acls(open(), { adminAuthority: 'ROLE_ADMIN' })
  const can = (name, object, permission, ...roles) =>
    as(name, () => permissions.can(object, permission), ...roles)
  async function create(acl, object = fresh()) {
    await as('ann', () => permissions.create(object, acl))
    return object
  }

  it('grant exactly what an entry says, and nothing to the owner or without a caller', async () => {
    const doc = await create({
      entries: [
        entry({ user: ' BOB ' }),
        entry({ role: 'STAFF' }, 'write'),
        entry({ user: 'eve' }, 3),
      ],
    })
    expect([
      await can('bob', doc, 'READ'),
      await can('x', doc, 2, 'STAFF'),
      await can('eve', doc, 3),
    ]).toEqual([true, true, true])
    const refused = [
      can('bob', doc, 'WRITE'),
      can('ann', doc, 'READ'),
      can('eve', doc, 'READ'),
      can('ROLE_STAFF', doc, 'WRITE'),
      can('bob', fresh(), 'READ'),
      can('x', doc, 'READ', 'ADMIN'),
      permissions.can(doc, 'READ'),
    ]
    expect(await Promise.all(refused)).toEqual(Array(7).fill(false))
  })

  it("let a user's own entry outrank a role's, and a child's its parent's", async () => {
    const parent = await create({
      entries: [entry({ role: 'STAFF' }), entry({ user: 'bob' }, 'READ', false)],
    })
    const [heir, own, apart] = [
      await create({ parent }),
      await create({ parent, entries: [entry({ user: 'bob' })] }),
      await create({ parent, inherits: false }),
    ]
    const readers = (name) =>
      Promise.all([parent, heir, own, apart].map((doc) => can(name, doc, 'READ', 'STAFF')))
    expect(await readers('eve')).toEqual([true, true, true, false])
    expect(await readers('bob')).toEqual([false, false, true, false])
  })

  it('are changed only by the owner, the admin authority and holders of ADMINISTRATION', async () => {
    const doc = await create({
      entries: [entry({ user: 'bob' }, 'ADMINISTRATION'), entry({ user: 'eve' }, 'WRITE')],
    })
    const grant = (name, ...roles) =>
      outcome(as(name, () => permissions.grant(doc, { user: 'x' }, 'READ'), ...roles))
    expect([await grant('ann'), await grant('bob'), await grant('y', 'ADMIN')]).toEqual([
      'ok',
      'ok',
      'ok',
    ])
    const attempts = [
      () => permissions.update(doc, { owner: { user: 'eve' } }),
      () => permissions.read(doc),
      () => permissions.delete(doc),
      () => permissions.read(fresh()),
    ]
    for (const attempt of attempts) expect(await outcome(as('eve', attempt))).toBe('access_denied')
    expect(await outcome(as('eve', () => permissions.create(doc)))).toBe('acl_exists')
    expect(await outcome(permissions.create(fresh()))).toBe('access_denied')

    await as('ann', () => permissions.update(doc, { owner: { user: 'eve' } }))
    expect([await grant('ann'), await grant('eve')]).toEqual(['access_denied', 'ok'])
  })

  it('grant, deny, revoke and delete, with ids as text or numbers', async () => {
    const type = `o'; DROP--${crypto.randomUUID()}`
    const doc = await create({ entries: [entry({ role: 'STAFF' })] }, { type, id: 7 })
    const after = async (change) => {
      await as('ann', () => permissions[change](doc, { user: 'bob' }, 'READ'))
      return [await can('bob', { type, id: '7' }, 'READ'), await can('bob', doc, 'READ', 'STAFF')]
    }
    expect(await after('grant')).toEqual([true, true])
    expect(await after('deny')).toEqual([false, false])
    expect(await after('revoke')).toEqual([false, true])
    expect(await as('ann', () => permissions.read(doc))).toEqual({
      owner: { accountId: 'ann' },
      parent: null,
      inherits: true,
      entries: [entry({ authority: 'ROLE_STAFF' })],
    })
    expect(await after('delete')).toEqual([false, false])
  })

  it('refuse a cycle, an orphan and a misspelt entry', async () => {
    const parent = await create()
    const child = await create({ parent })
    const changes = [
      { parent: child },
      { parent },
      { parent: fresh() },
      { entries: [{ sid: { user: 'a' }, permission: 'READ', grant: false }] },
      { entries: [entry({ user: 'a' }, 'REED')] },
      { entries: [entry('bob')] },
      null,
      { entries: [null] },
      { entries: 0 },
      { owner: '' },
      { entries: [entry({ user: 'a' }, 1e300)] },
      async () => ({ parent }),
      { entries: Array(1001).fill(entry({ user: 'a' })) },
    ]
    for (const change of changes)
      expect(await outcome(as('ann', () => permissions.update(parent, change)))).toBe('invalid_acl')
    expect(await outcome(as('ann', () => permissions.delete(parent)))).toBe('acl_has_children')
  })

  it('lose none of 20 parallel grants, and let one of 20 parallel creators own', async () => {
    const [doc, contested] = [await create(), fresh()]
    await times(20, (i) => as('ann', () => permissions.grant(doc, { user: `u${i}` }, 'READ')))
    expect((await as('ann', () => permissions.read(doc))).entries).toHaveLength(20)
    expect(
      tally(await times(20, (i) => outcome(as(`u${i}`, () => permissions.create(contested))))),
    ).toEqual({ ok: 1, acl_exists: 19 })
  })

  it('answer hasPermission in expressions, by object or by id and type', async () => {
    const doc = await create({ entries: [entry({ user: 'bob' })] })
    for (const [text, argument] of [
      ["hasPermission(#p0, 'read')", doc],
      ["hasPermission(#p0, 'Doc', 1)", doc.id],
    ]) {
      const read = preAuthorize(expression(text, { permissions }), async () => {})
      expect([
        await outcome(as('bob', () => read(argument))),
        await outcome(as('eve', () => read(argument))),
      ]).toEqual(['ok', 'access_denied'])
    }
  })
})

it('filters 1,000 objects in 10 folders below a root with 4 queries to D1', async () => {
  const db = {
    prepare: vi.fn((sql) => env.DB.prepare(sql)),
    batch: (statements) => env.DB.batch(statements),
  }
  const permissions = acls(d1Acls(db))
  const [root, folders, docs] = [
    fresh('Root'),
    Array.from({ length: 10 }, () => fresh('Folder')),
    Array.from({ length: 1000 }, () => fresh()),
  ]
  await as('ann', async () => {
    await permissions.create(root, { entries: [entry({ user: 'bob' })] })
    await times(10, (i) => permissions.create(folders[i], { parent: root, inherits: i < 5 }))
    await times(1000, (i) => permissions.create(docs[i], { parent: folders[i % 10] }))
  })
  const list = postFilter(
    expression("hasRole('ADMIN') or hasPermission(filterObject, 'READ')", { permissions }),
    async () => docs,
  )
  for (const filter of [list, () => permissions.filter(docs, 'READ')]) {
    db.prepare.mockClear()
    expect(await as('bob', filter)).toEqual(docs.filter((_, i) => i % 10 < 5))
    expect(db.prepare).toHaveBeenCalledTimes(4)
  }
})

it('answers 503, and never yes or an empty list, while its store is down', async () => {
  captureErrors()
  const permissions = acls({ ...memoryAcls(), find: () => Promise.reject(new Error('down')) })
  const mayRead = expression("hasPermission(filterObject, 'READ')", { permissions })
  for (const access of [mayRead, not(mayRead)])
    await expect(
      as(
        'bob',
        postFilter(access, async () => [fresh()]),
      ),
    ).rejects.toMatchObject({ status: 503 })
})

it("names the app's own objects through `identify`", async () => {
  const permissions = acls(memoryAcls(), {
    identify: ({ isbn }) => isbn && { type: 'Book', id: isbn },
  })
  await as('ann', () => permissions.create({ isbn: '1' }, { entries: [entry({ user: 'ann' })] }))
  expect(
    await as('ann', () =>
      permissions.filter([{ isbn: '1' }, { isbn: '2' }, { type: 'Book', id: 1 }, {}], 'READ'),
    ),
  ).toEqual([{ isbn: '1' }, { type: 'Book', id: 1 }])
})

it('takes an explicit type as it is, whatever `identify` says', async () => {
  const permissions = acls(memoryAcls(), { identify: ({ id }) => ({ type: 'Note', id }) })
  await as('ann', () =>
    permissions.create({ id: 1, text: '' }, { entries: [entry({ user: 'ann' })] }),
  )
  const read = (type) =>
    outcome(
      as(
        'ann',
        preAuthorize(
          expression(`hasPermission(1, '${type}', 'READ')`, { permissions }),
          async () => {},
        ),
      ),
    )
  expect([await read('Note'), await read('Invoice')]).toEqual(['ok', 'access_denied'])
  expect(() => expression("hasPermission(1, 'Note', 'RAED')", { permissions })).toThrow(
    'no permission RAED',
  )
})

it('finds the account of a user who has an id, and refuses a name that nobody has', async () => {
  const findUser = (name) =>
    name === 'bob' ? { id: 'u7', username: 'bob', password: HASH } : undefined
  const { guard } = createApp({ users: { findUser } })
  const [permissions, doc] = [acls(memoryAcls()), fresh()]
  await guard.run({}, async () => {
    await as('ann', () => permissions.create(doc, { entries: [entry({ user: 'bob' })] }))
    expect(await runAs('bob', () => permissions.can(doc, 'READ'))).toBe(true)
    expect(await outcome(as('ann', () => permissions.grant(doc, { user: 'u7' }, 'WRITE')))).toBe(
      'invalid_acl',
    )
  })
})
