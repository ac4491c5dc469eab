import { expect, it } from 'vitest'
import { formLogin, httpBasic } from '../../src/index.js'
import { createApp, PASSWORD, passwords, testUsers } from '../support/app.js'
import { basic } from '../support/client.js'

const use = [formLogin(), httpBasic({ realm: 'The "inner" room' })]

it('reads UTF-8, splits at the first colon and makes no session', async () => {
  const users = testUsers({ username: 'jörg', password: await passwords.encode('päss:wörd 🔑') })
  const response = await createApp({ use, users }).send('/x', {
    headers: basic('jörg', 'päss:wörd 🔑'),
  })
  expect([await response.text(), response.headers.getSetCookie()]).toEqual(['jörg', []])
})

it('takes the scheme in any case', async () => {
  const authorization = basic('alice', PASSWORD).authorization.replace('Basic ', 'bASIC   ')
  expect(await (await createApp({ use }).send('/x', { headers: { authorization } })).text()).toBe(
    'alice',
  )
})

it.each([
  ['a wrong password', basic('alice', 'no').authorization, 'bad_credentials'],
  ['nothing', 'Basic', 'malformed_credentials'],
  ['no base64', 'Basic !!!', 'malformed_credentials'],
  ['no colon', `Basic ${btoa('alice')}`, 'malformed_credentials'],
  ['Latin-1', `Basic ${btoa('alice:pässword')}`, 'malformed_credentials'],
  ['too much', basic('alice', 'x'.repeat(9000)).authorization, 'malformed_credentials'],
])('answers %s with 401, even on a public URL', async (_, authorization, code) => {
  const response = await createApp({ use }).send('/public/x', { headers: { authorization } })
  expect([response.status, (await response.json()).code]).toEqual([401, code])
  expect(response.headers.get('www-authenticate')).toBe(
    'Basic realm="The \\"inner\\" room", charset="UTF-8"',
  )
})

it('does not fall back on the session, or redirect, after wrong credentials', async () => {
  const alice = await createApp({ use }).loggedIn()
  expect((await alice.visit('/x', basic('alice', 'no'))).status).toBe(401)
})

it('ignores other schemes', async () => {
  expect(
    (await createApp({ use }).send('/public/x', { headers: { authorization: 'Basics abc' } }))
      .status,
  ).toBe(200)
})
