import { describe, expect, it, vi } from 'vitest'
import { expression } from '../../src/authorization/expression/index.js'
import { formLogin, rememberMe } from '../../src/index.js'
import { requestAs } from '../../src/testing/index.js'
import { captureErrors, closeBrowser, configError, createApp } from '../support/app.js'

const ANN = {
  name: 'ann',
  roles: ['USER'],
  authorities: ['files:read'],
  attributes: { age: 30, teams: ['red', 7], nick: "o'a", boss: null },
}

class Teams {
  #members = ['ann']
  has(name) {
    return this.#members.includes(name)
  }
  nothing() {
    return Number.NaN
  }
  self() {
    return this
  }
  get locked() {
    return true
  }
  async later(value) {
    return value
  }
}

async function grants(text, user = ANN) {
  const access = expression(text, { helpers: { teams: new Teams() } })
  const { app } = createApp({ clientIp: () => '10.1.2.3', rules: [['/{name}/{id}', access]] })
  return (await app.fetch(user ? requestAs(user, '/ann/7') : new Request('http://localhost/ann/7')))
    .ok
}

it.each([
  'permitAll',
  'permitAll()',
  "hasRole('USER')",
  'hasRole("ROLE_USER")',
  "hasAnyRole('A', 'USER')",
  "hasAnyRole('A, USER')",
  "hasAuthority('files:read')",
  "hasAnyAuthority('x', 'ROLE_USER')",
  'isAuthenticated() and isFullyAuthenticated() and not isAnonymous() and !isRememberMe()',
  "hasIpAddress('10.0.0.0/8')",
  'permitAll or denyAll and denyAll',
  'denyAll || permitAll && !denyAll',
  ' denyAll\n\tOR\u00a0permitAll ',
  '#name == authentication.name',
  '#name eq principal.username',
  "#id < '10'",
  'authentication.getName() == authentication.principal.name',
  '#id == 7 and #id < 10 and #id >= 7 and #id != 8',
  "principal.age > 17.5 and principal['age'] <= 30",
  "principal.nick == 'o''a'",
  "principal.teams.contains('red') and principal.teams.contains(#id) and principal.teams.size() == 2",
  "principal.teams[0].startsWith('r')",
  'principal.boss == null and principal?.missing?.deeper == null',
  '@teams.has(authentication.name) and @teams.later(true)',
])('%s grants, and its negation denies', async (text) => {
  expect([await grants(text), await grants(`not (${text})`)]).toEqual([true, false])
})

it.each([
  'denyAll',
  "hasRole('user')",
  "hasAuthority('USER')",
  "hasIpAddress('192.168.0.0/16')",
  '(permitAll or denyAll) and denyAll',
  "#name == 'Ann'",
])('%s denies, and its negation grants', async (text) =>
  expect([await grants(text), await grants(`!(${text})`)]).toEqual([false, true]),
)

it.each([
  'principal.missing == principal.absent',
  'principal.age != #name',
  'principal.boss < 1',
  'principal.toString != null',
  'principal.name.length > 0',
  'principal.teams.map != null',
  "@teams.later('true')",
  '@teams.later(1)',
  'principal?.missing == principal?.absent',
  'principal?.toString == null',
  'principal.teams.contains(principal.teams)',
  '@teams.nothing() > 100',
  '@teams.self()?.locked != true',
])('%s has no meaning, and denies even under not', async (text) => {
  captureErrors()
  expect([await grants(text), await grants(`!(${text})`)]).toEqual([false, false])
})

it('tells visitors, remembered users and full logins apart', async () => {
  const levels = ['isAnonymous', 'isRememberMe', 'isFullyAuthenticated']
  const { client, loggedIn } = createApp({
    use: [formLogin(), rememberMe()],
    rules: levels.map((name) => [`/${name}`, expression(`${name}()`)]),
  })
  const opens = async (browser) => {
    const open = []
    for (const name of levels) if ((await browser.status(`/${name}`)) === 200) open.push(name)
    return open
  }
  const browser = await loggedIn('alice', { 'remember-me': 'on' })
  expect(await opens(client())).toEqual(['isAnonymous'])
  expect(await opens(browser)).toEqual(['isFullyAuthenticated'])
  expect(await opens(closeBrowser(browser))).toEqual(['isRememberMe'])
})

it('does not call a helper once the answer is known', async () => {
  const call = vi.fn(() => true)
  const { send } = createApp({
    rules: [['/**', expression('isAuthenticated() and @x.call()', { helpers: { x: { call } } })]],
  })
  expect([(await send('/')).status, call.mock.calls]).toEqual([401, []])
})

describe('at set-up', () => {
  it('points at a mistake and suggests the remedy', () => {
    expect(() => expression("permitAll and hasRol('A')")).toThrow(
      "at position 15: hasRol is not known. Did you mean hasRole?\n  permitAll and hasRol('A')\n                ^",
    )
  })

  it.each([
    ['', 'position 1: A value'],
    ["hasRole('A'", 'position 12: A comma or )'],
    ["hasRole('A)", 'Close the quote'],
    ['hasRole(‘A’)', 'straight quotes'],
    ['hasRole(ADMIN)', "Put a role in quotes: hasRole('ADMIN')"],
    ["hasRole('')", 'needs names'],
    ["hasRole('A', 'B')", 'one argument'],
    ["#a = 'b'", 'Compare with =='],
    ['permitAll denyAll', 'position 11'],
    ['principal', 'not true or false'],
    ["hasIpAddress('10.0.0.0/33')", 'Give an address'],
    ["hasPermission(#a, 'READ')", 'needs the option `permissions`'],
    ['@team.has(1)', 'Did you mean teams?'],
    ['@teams.hass(1)', 'Did you mean has?'],
    ['@teams.constructor()', 'has no method constructor'],
    ['@teams.toString()', 'has no method toString'],
    ['@constructor.keys()', 'no helper'],
    ['principal.__proto__ == null', 'cannot be read'],
    ["principal['constructor'] == null", 'cannot be read'],
    ['principal.getConstructor() == null', 'cannot be read'],
    ["principal.name.concat('a') == 'a'", 'no method concat'],
    ['globalThis.x', 'globalThis is not known'],
    ['T(java.lang.Runtime).x', 'T is not known'],
    [`${'('.repeat(40)}permitAll${')'.repeat(40)}`, 'more than 32 deep'],
    [`${'!'.repeat(1000)}permitAll`, 'more than 32 deep'],
    [`principal${'.a'.repeat(500)}`, 'more than 32 deep'],
    ['permitAll or '.repeat(200), 'at most 2000'],
  ])('refuses mistake %#', (text, message) => {
    expect(() => expression(text, { helpers: { teams: new Teams() } })).toThrow(message)
  })

  it('refuses a variable that the pattern lacks, and an address check without clientIp', async () => {
    expect(await configError({ rules: [['/{name}', expression("#nmae == 'a'")]] })).toContain(
      'nmae',
    )
    expect(await configError({ rules: [['/**', expression("hasIpAddress('::1')")]] })).toContain(
      'clientIp',
    )
  })
})

it('keeps path variables apart from arguments and results', async () => {
  const { send } = createApp({ rules: [['/{a1}', expression("#a1 == 'x'")]] })
  expect([(await send('/x')).status, (await send('/y')).status]).toEqual([200, 401])
  expect(await configError({ rules: [['/**', expression('returnObject == null')]] })).toContain(
    'returnObject',
  )
})
