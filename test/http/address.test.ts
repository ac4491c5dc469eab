import { expect, it } from 'vitest'
import { parseAddress, parseRange } from '../../src/http/address.js'
import vectors from '../fixtures/ip-ranges.json'

it.each(vectors.cases)(
  'agrees with Spring on $address in $range',
  ({ range, address, matches, note }) => {
    // Spring compares the leading bytes of different families, which is no match here.
    expect(parseRange(range)(parseAddress(address))).toBe(matches && !note?.startsWith('quirk'))
  },
)

it.each([
  [' 10.0.0.1 ', '10.0.0.1'],
  ['10.0.0.1:443', '10.0.0.1'],
  ['[2001:db8::1]:443', '2001:db8::1'],
  ['fe80::1%eth0', 'fe80::1'],
  ['::ffff:a00:1', '10.0.0.1'],
  ['10.1.2.3', '::ffff:10.0.0.0/104'],
])('finds "%s" in %s', (address, range) => {
  expect(parseRange(range)(parseAddress(address))).toBe(true)
})

it.each([
  ...['', 'localhost', '10.0.0', '10.0.0.256', '010.0.0.1', '1.1.1.1, 2.2.2.2', '0x7f.0.0.1'],
  ...['1::2::3', ':::', '1:2:3:4:5:6:7', '1:2:3:4::5:6:7:8', '12345::', '1.2.3.4::', ':1::'],
])('refuses the address "%s"', (text) => {
  expect(parseAddress(text)).toBeUndefined()
})

it.each(['10.0.0.0/33', '::/129', '10.0.0.0/', '10.0.0.0/-1', '10.0.0.0/8/8', '::ffff:1.0.0.0/8'])(
  'refuses the range %s',
  (text) => expect(parseRange(text)).toBeUndefined(),
)
