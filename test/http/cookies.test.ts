import { expect, it } from 'vitest'
import { Cookies } from '../../src/http/cookies.js'

const jar = (cookie = '') =>
  new Cookies(
    new Request('https://app.example', { headers: { cookie } }),
    undefined,
    'https://app.example',
  )

it.each([
  ['a=1', '1'],
  ['xa=0; ab=0;a=1 ; a=2', '1'],
  ['b=a=0; a; a=x=y', 'x=y'],
  ['b=0; \u2000a=0; A=0', undefined],
  [';;=;', undefined],
])('finds the cookie in "%s"', (header, value) => {
  expect(jar(header).get('a')).toBe(value)
})

it('lets no name or value add an attribute', () => {
  const cookies = jar()
  cookies.set('a', '1; Domain=example\r\n')
  expect(cookies.queued).toEqual(['a=1%3B%20Domain%3Dexample%0D%0A; Path=/; Secure; SameSite=Lax'])
  expect(() => cookies.set('a; b', '')).toThrow('no name for a cookie')
})
