import { createHash } from 'node:crypto'
import { describe, expect, it } from 'vitest'
import {
  argon2Hashes,
  bcrypt,
  betterAuthHashes,
  djangoHashes,
  passwordEncoder,
  scrypt,
  springHashes,
} from '../../src/password/index.js'
import { captureErrors } from '../support/app.js'
import { madeBy, recorder, SPRING, springCase } from './support.js'

const ALL = [springHashes, djangoHashes, betterAuthHashes, argon2Hashes, scrypt()]
const accepting = (accept, options = {}) => passwordEncoder({ iterations: 10, accept, ...options })
const CHAIN = 'pbkdf2-sha256-chain'
const [SALT, HASH] = ['A'.repeat(22), 'A'.repeat(43)]

describe("Spring's formats", () => {
  it.each(SPRING)('$id: $note', async ({ password, encoded, matches }) => {
    captureErrors()
    const encoder = accepting(springHashes)
    expect(await encoder.matches(password, encoded)).toBe(matches)
    expect(encoder.needsUpgrade(encoded)).toBe(true)
  })

  const md5 = createHash('md5').update('pw').digest('hex')
  const sha1 = createHash('sha1').update('pw').digest('base64')
  it.each([
    [`{MD5}${md5}`, true],
    [`{MD5}${md5.toUpperCase()}`, false],
    [`{md5}${md5}`, false],
    [md5, false],
    ['{ldap}pw', true],
    [`{ldap}{sha}${sha1}`, true],
    ['{ldap}{CRYPT}pw', false],
    ['{noop}', false],
    ['{noop}pw\n', false],
    ['{constructor}pw', false],
    ['pw', false],
  ])('%j matches: %s', async (encoded, matches) => {
    captureErrors()
    expect(await accepting(springHashes).matches('pw', encoded)).toBe(matches)
  })

  it('does not take a stored hash for its password', async () => {
    const { encoded } = springCase('ldap')
    expect(await accepting(springHashes).matches(encoded.slice(6), encoded)).toBe(false)
  })
})

describe.each([
  ['Django', djangoHashes],
  ['better-auth', betterAuthHashes],
  ['argon2', argon2Hashes],
  ['Passlib', scrypt()],
  ['libxcrypt', bcrypt()],
])('hashes that %s made', (program, format) => {
  it.each(madeBy(program))('$encoded', async ({ password, encoded }) => {
    const encoder = accepting(format)
    expect(await encoder.matches(password, encoded)).toBe(true)
    expect(await encoder.matches(`${password}x`, encoded)).toBe(false)
    expect(encoder.needsUpgrade(encoded)).toBe(true)
  })

  it('match only where they are accepted', async () => {
    captureErrors()
    const { password, encoded } = madeBy(program).at(-1)
    expect(await accepting([]).matches(password, encoded)).toBe(false)
    expect(await accepting(ALL, { pepper: 'p'.repeat(32) }).matches(password, encoded)).toBe(true)
  })

  it('are normalised only if their maker does so', async () => {
    const { password, encoded } = madeBy(program).find((found) => found.password.includes('\u0303'))
    expect(await accepting(format).matches(password.normalize('NFKC'), encoded)).toBe(
      program === 'better-auth',
    )
  })
})

it('reads Argon2 parameters in any order, and a hash without a version as version 16', async () => {
  const { password, encoded } = madeBy('argon2').at(-1)
  for (const spelling of [encoded.replace('t=2,p=1', 'p=1,t=2'), encoded.replace('$v=16', '')]) {
    expect(spelling).not.toBe(encoded)
    expect(await accepting(argon2Hashes).matches(password, spelling)).toBe(true)
  }
})

async function expectRefusal(encoded, reason) {
  const logged = captureErrors()
  const offload = recorder()
  expect(await accepting(ALL, { offload }).matches('hunter2', encoded)).toBe(false)
  expect(offload.calls).toEqual([CHAIN])
  expect(logged()).toBe(`Edgeward: a stored password ${reason}.`)
}

it.each([
  `$2b$16$${'.'.repeat(53)}`,
  `{bcrypt}$2a$31$${'.'.repeat(53)}`,
  `$argon2id$v=19$m=65537,t=1,p=1$${SALT}$${HASH}`,
  `$argon2id$v=19$m=65536,t=11,p=1$${SALT}$${HASH}`,
  `{argon2}$argon2id$v=19$m=4096,t=1,p=65$${SALT}$${HASH}`,
  `$scrypt$ln=17,r=8,p=1$${SALT}$${HASH}`,
  `$scrypt$ln=16,r=8,p=9$${SALT}$${HASH}`,
  `$scrypt$ln=1,r=1024,p=1024$${SALT}$${HASH}`,
  `{scrypt}$ffff0801$${SALT}==$${HASH}=`,
  `pbkdf2_sha256$5000001$salt$${HASH}=`,
  `pbkdf2_sha256$${'9'.repeat(400)}$salt$${HASH}=`,
  `$pbkdf2-sha256-chain$v=1$i=5000001$${SALT}$${HASH}`,
])('does not run the overpriced hash %#', (encoded) =>
  expectRefusal(encoded, 'is a hash whose cost is past the limit'),
)

it.each([
  `$2b$03$${'.'.repeat(53)}`,
  `$2x$04$${'.'.repeat(53)}`,
  `$argon2id$v=20$m=64,t=1,p=1$${SALT}$${HASH}`,
  `$argon2x$v=19$m=64,t=1,p=1$${SALT}$${HASH}`,
  `$argon2id$v=19$m=8,t=1,p=2$${SALT}$${HASH}`,
  `$argon2id$v=19$m=64,t=0,p=1$${SALT}$${HASH}`,
  `$argon2id$v=19$m=64,t=1,t=1$${SALT}$${HASH}`,
  `$argon2id$v=19$m=64,t=1,p=1$AAAA$${HASH}`,
  `$argon2id$v=19$m=64,t=1,p=1$${SALT}$AAAAAA`,
  `$scrypt$ln=4,r=1,p=1$${SALT}$`,
  `{scrypt}$00801$${SALT}==$${HASH}=`,
  `{scrypt}$40001$${SALT}==$${HASH}=`,
  `{scrypt}$40801$${SALT}==$AA==`,
  '{pbkdf2}00',
  '{sha256}00',
  '{SHA-1}{salt}',
  '{ldap}{SSHA}AAAA',
  `{MD4}${'0'.repeat(32)}`,
  `pbkdf2_sha256$0$salt$${HASH}=`,
  `${'0'.repeat(32)}:`,
])('does not run the unreadable %s', (encoded) =>
  expectRefusal(encoded, 'is not a hash that this encoder can check'),
)

describe('a wrong password', () => {
  async function workFor(raw, encoded) {
    const offload = recorder()
    await accepting(ALL, { offload, iterations: 100_000 }).matches(raw, encoded)
    return offload.calls
  }

  it.each(['noop', 'MD5', 'SHA-1', 'SHA-256', 'sha256', 'ldap'])(
    'costs a current hash against {%s}',
    async (id) => {
      const { password, encoded } = springCase(id)
      expect(await workFor('wrong', encoded)).toContain(CHAIN)
      expect(await workFor(password, encoded)).not.toContain(CHAIN)
    },
  )

  it('costs a current hash against a strong algorithm at a low cost', async () => {
    expect(await workFor('wrong', madeBy('libxcrypt')[0].encoded)).toEqual(['bcrypt', CHAIN])
    expect(await workFor('wrong', await accepting([]).encode('pw'))).toEqual([CHAIN, CHAIN])
  })

  it('costs nothing more against a hash that is slow itself', async () => {
    expect(await workFor('wrong', springCase('bcrypt').encoded)).toEqual(['bcrypt'])
    const current = await passwordEncoder({ iterations: 100_000 }).encode('pw')
    expect(await workFor('wrong', current)).toEqual([CHAIN])
  })
})
