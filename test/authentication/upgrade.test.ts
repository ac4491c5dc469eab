import { env } from 'cloudflare:workers'
import { describe, expect, it } from 'vitest'
import { formLogin, memoryUsers, rememberMe, sessions } from '../../src/index.js'
import { bcrypt, passwordEncoder, springHashes } from '../../src/password/index.js'
import { d1Users } from '../../src/platform/cloudflare/index.js'
import {
  captureErrors,
  closeBrowser,
  createApp,
  HASH,
  PASSWORD,
  tally,
  times,
} from '../support/app.js'

const stronger = passwordEncoder({ iterations: 20 })
const use = [formLogin(), rememberMe(), sessions({ recheck: 0 })]

async function inD1(user) {
  await d1Users(env.DB).deleteUser(user.username)
  await d1Users(env.DB).createUser(user)
  return d1Users(env.DB)
}

describe.each([
  ['memory', (user) => memoryUsers([user])],
  ['D1', inD1],
])('a hash in %s', (_, open) => {
  const withAlice = () => open({ username: 'alice', password: HASH })
  const stored = async (users) => (await users.findUser('alice')).password

  it('is upgraded by a successful login alone, and logs nobody out', async () => {
    const users = await withAlice()
    const before = createApp({ users, use })
    const [live, remembered] = [
      await before.loggedIn(),
      closeBrowser(await before.loggedIn('alice', { 'remember-me': 'on' })),
    ]
    const after = createApp({ ...before.config, passwords: stronger })
    await after.client().login('alice', 'wrong')
    expect(await stored(users)).toBe(HASH)

    const logins = await times(5, () => after.loggedIn())
    expect([await stored(users), await stronger.matches(PASSWORD, await stored(users))]).toEqual([
      expect.stringContaining('i=20'),
      true,
    ])
    expect(
      tally(await Promise.all([live, remembered, ...logins].map((client) => client.name()))),
    ).toEqual({ alice: 7 })
  })

  it('is not upgraded over a concurrent change of password', async () => {
    const users = await withAlice()
    const changed = await stronger.encode('a new password')
    const encode = (raw) => users.changePassword('alice', changed).then(() => stronger.encode(raw))
    const client = await createApp({ users, use, passwords: { ...stronger, encode } }).loggedIn()
    expect([await stored(users), await client.name()]).toEqual([changed, 'anonymousUser'])
  })

  it('stays, and still logs in, if the upgrade fails', async () => {
    const logged = captureErrors()
    const users = {
      ...(await withAlice()),
      upgradePassword: () => Promise.reject(new Error('read-only')),
    }
    const client = await createApp({ users, use, passwords: stronger }).loggedIn()
    expect([await client.name(), logged()]).toEqual(['alice', expect.stringContaining('read-only')])
  })
})

it.each([
  [71, '$pbkdf2'],
  [72, '$2b$'],
])('upgrades bcrypt only if it has read the whole password of %i bytes', async (length, prefix) => {
  const password = 'x'.repeat(length)
  const users = memoryUsers([
    {
      username: 'alice',
      password: await passwordEncoder({ algorithm: bcrypt({ cost: 4 }) }).encode(password),
    },
  ])
  const passwords = passwordEncoder({ iterations: 10, accept: springHashes })
  expect(
    (await createApp({ users, passwords }).client().json('/login', { username: 'alice', password }))
      .status,
  ).toBe(200)
  expect((await users.findUser('alice')).password.slice(0, prefix.length)).toBe(prefix)
})

it('moves a long password to a new pepper, and stores no hash of one spelling alone', async () => {
  const [OLD, NEW, long] = ['o'.repeat(32), 'n'.repeat(32), 'x'.repeat(80)]
  const algorithm = bcrypt({ cost: 4 })
  const users = memoryUsers([
    { username: 'long', password: await passwordEncoder({ algorithm, pepper: OLD }).encode(long) },
    { username: 'accent', password: await stronger.encode('crème') },
  ])
  const status = async (options, username, password) =>
    (
      await createApp({ users, passwords: passwordEncoder({ algorithm, ...options }) })
        .client()
        .json('/login', { username, password })
    ).status
  expect([
    await status({ pepper: [NEW, OLD] }, 'long', long),
    await status({ pepper: NEW }, 'long', long),
  ]).toEqual([200, 200])
  expect([await status({}, 'accent', 'cre\u0300me'), await status({}, 'accent', 'crème')]).toEqual([
    200, 200,
  ])
})
