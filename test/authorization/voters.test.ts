import { expect, it } from 'vitest'
import { affirmative, consensus, hasIpAddress, not, permitAll, unanimous } from '../../src/index.js'
import { requestAs } from '../../src/testing/index.js'
import { cases } from '../fixtures/voting.json'
import { captureErrors, createApp } from '../support/app.js'

const STRATEGIES = { affirmative, consensus, unanimous }
const voter = (vote) => () => (vote === 0 ? 'abstain' : vote > 0)

async function status(access) {
  const { app } = createApp({ clientIp: () => undefined, rules: [['/**', access]] })
  return (await app.fetch(requestAs({}, '/'))).status
}

it("agrees with Spring's decision managers", async () => {
  expect(cases.length).toBeGreaterThan(50)
  for (const { strategy, votes, allowIfAllAbstain, allowIfEqual, granted } of cases) {
    const options = { allowIfAllAbstain, ...(strategy === 'consensus' && { allowIfEqual }) }
    const answer = await status(STRATEGIES[strategy](votes.map(voter), options))
    expect([strategy, votes, options, answer]).toEqual([
      strategy,
      votes,
      options,
      granted ? 200 : 403,
    ])
  }
})

it('takes neither a throw nor "cannot tell" for an abstention', async () => {
  captureErrors()
  const unsure = hasIpAddress('10.0.0.0/8')
  const broken = () => Promise.reject(new Error('down'))
  expect(await status(affirmative([permitAll, unsure]))).toBe(200)
  expect(await status(unanimous([permitAll, unsure]))).toBe(403)
  expect(await status(not(unanimous([permitAll, unsure])))).toBe(403)
  expect(await status(affirmative([() => {}], { allowIfAllAbstain: true }))).toBe(403)
  expect(await status(unanimous([permitAll, broken]))).toBe(403)
})

it('answers at once if its voters do', () => {
  expect(unanimous([permitAll, voter(0)])({})).toBe(true)
})

it('refuses an empty list and a misspelt option', () => {
  expect(() => affirmative([])).toThrow('affirmative()')
  expect(() => consensus([permitAll], { allowIfequal: false })).toThrow('allowIfequal')
})
