import { expect, it } from 'vitest'
import { createKeys } from '../../src/crypto/keys.js'

const OLD = 'o'.repeat(32)
const NEW = 'n'.repeat(32)

it('opens only under the same purpose and secret', async () => {
  const sealed = await createKeys(OLD).seal('a', 'grüße')
  expect(await createKeys(OLD).open('a', sealed)).toEqual({ text: 'grüße', stale: false })
  expect(await createKeys(OLD).open('b', sealed)).toBeUndefined()
  expect(await createKeys(NEW).open('a', sealed)).toBeUndefined()
})

it('refuses a change to any character, and any shortening', async () => {
  const keys = createKeys(OLD)
  const sealed = await keys.seal('a', 'text')
  for (let i = 0; i < sealed.length; i++) {
    const other = String.fromCharCode(sealed.charCodeAt(i) + 1)
    expect(await keys.open('a', sealed.slice(0, i) + other + sealed.slice(i + 1))).toBeUndefined()
    expect(await keys.open('a', sealed.slice(0, i))).toBeUndefined()
  }
})

it('still opens and verifies what an earlier secret made', async () => {
  const [old, rotated] = [createKeys(OLD), createKeys([NEW, OLD])]
  expect(await rotated.open('a', await old.seal('a', 'x'))).toEqual({ text: 'x', stale: true })
  expect(await rotated.verify('a', 'x', await old.sign('a', 'x'))).toBe(true)
  expect(await rotated.verify('a', 'y', await old.sign('a', 'x'))).toBe(false)
  expect(await old.verify('a', 'x', await rotated.sign('a', 'x'))).toBe(false)
})

it('ignores the newline that a pasted secret ends in', async () => {
  expect(await createKeys(`${OLD}\n`).sign('a', 'x')).toBe(await createKeys(OLD).sign('a', 'x'))
})

it.each([[undefined], ['tiny-secret'], [[]], [[NEW, undefined]], [' '.repeat(40)]])(
  'refuses the secret %j',
  (secret) => {
    expect(() => createKeys(secret)).toThrow(/^Edgeward: secret must be text of at least 32 bytes/)
  },
)
