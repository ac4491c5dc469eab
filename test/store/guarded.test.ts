import { expect, it, onTestFinished, vi } from 'vitest'
import { guardedStore } from '../../src/store/guarded.js'
import { captureErrors } from '../support/app.js'

it('turns a store that hangs into a 503', async () => {
  const logged = captureErrors()
  vi.useFakeTimers()
  onTestFinished(() => void vi.useRealTimers())
  const outcome = guardedStore({ atomic: true, transact: () => new Promise(() => {}) })
    .transact('p', [])
    .catch((error) => error)
  await vi.advanceTimersByTimeAsync(30_000)
  expect([(await outcome).status, logged()]).toEqual([
    503,
    expect.stringContaining('No answer in 30000 ms'),
  ])
})
