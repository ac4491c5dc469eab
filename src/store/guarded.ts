import { UnavailableError } from '../support/errors.js'
import { logFault } from '../support/log.js'
import type { Store } from './store.js'

const TIMEOUT_MS = 30_000

/** The same store, with every failure and hang turned into a 503. */
export function guardedStore(store: Store): Store {
  return {
    atomic: store.atomic,
    async transact(partition, operations) {
      let timer: ReturnType<typeof setTimeout> | undefined
      try {
        return await new Promise((resolve, reject) => {
          timer = setTimeout(() => reject(new Error(`No answer in ${TIMEOUT_MS} ms`)), TIMEOUT_MS)
          store.transact(partition, operations).then(resolve, reject)
        })
      } catch (fault) {
        logFault('the store', fault)
        throw new UnavailableError()
      } finally {
        clearTimeout(timer)
      }
    },
  }
}
