import type { AtomicStore, Operation, Outcome } from '../../store/store.js'
import { ConfigurationError } from '../../support/errors.js'
import { sleep } from '../../support/time.js'

/** A binding to the `SecurityStore` class. */
export interface SecurityNamespace {
  idFromName(name: string): unknown
  get(id: never): unknown
}

interface Stub {
  transact(operations: readonly Operation[]): Promise<Outcome>
}

/** Operations that do no harm if they run twice. */
const REPEATABLE: readonly Operation['op'][] = ['get', 'list', 'check', 'extend']

function isTransient(error: unknown): boolean {
  const { retryable, overloaded } = Object(error) as { retryable?: boolean; overloaded?: boolean }
  return retryable === true && !overloaded
}

/**
 * An atomic store with one Durable Object for each partition.
 *
 * @example
 * export { SecurityStore } from 'edgeward/cloudflare'
 * security((env) => ({ store: durableStore(env.SECURITY), ... }))
 */
export function durableStore(namespace: SecurityNamespace): AtomicStore {
  if (typeof namespace?.idFromName !== 'function') {
    throw new ConfigurationError(
      'durableStore()',
      'needs a Durable Object namespace. Bind the class SecurityStore in the Wrangler configuration.',
    )
  }
  // A stub belongs to one request, and one that threw may stay broken.
  const stub = (partition: string): Stub =>
    namespace.get(namespace.idFromName(partition) as never) as Stub

  return {
    atomic: true,
    async transact(partition, operations) {
      try {
        return await stub(partition).transact(operations)
      } catch (error) {
        // Every deployment restarts the objects, which should not fail a session check.
        if (!isTransient(error) || !operations.every(({ op }) => REPEATABLE.includes(op)))
          throw error
        await sleep(20 + Math.random() * 80)
        return stub(partition).transact(operations)
      }
    },
  }
}
