import { orUnavailable } from '../support/log.js'
import type { Store } from './store.js'

const TIMEOUT_MS = 30_000

function withTimeout<T>(pending: Promise<T>): Promise<T> {
  return new Promise((resolve, reject) => {
    const timer = setTimeout(() => reject(new Error(`No answer in ${TIMEOUT_MS} ms`)), TIMEOUT_MS)
    pending.then(resolve, reject).finally(() => clearTimeout(timer))
  })
}

/** The same store, with every failure and hang turned into a 503. */
export function guardedStore(store: Store): Store {
  return {
    atomic: store.atomic,
    transact: (partition, operations) =>
      orUnavailable('the store', () => withTimeout(store.transact(partition, operations))),
  }
}
