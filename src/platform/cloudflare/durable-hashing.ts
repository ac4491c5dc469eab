import type { Bytes } from '../../crypto/encoding.js'
import type { HashOffload, KdfInput } from '../../password/kdf.js'
import { ConfigurationError, UnavailableError } from '../../support/errors.js'
import { orUnavailable } from '../../support/log.js'
import { checkOptions, positiveInteger } from '../../support/options.js'
import type { SecurityNamespace } from './durable-store.js'

export interface DurableHashingOptions {
  /** How many objects share the work. The default is 4. */
  readonly objects?: number
}

interface Stub {
  derive(kdf: string, input: KdfInput): Promise<Bytes | undefined>
}

const MAX_OBJECTS = 256

/**
 * Runs password hashes in Durable Objects, so that they do not count as the Worker's CPU time.
 *
 * @example
 * export { SecurityStore } from 'edgeward/cloudflare'
 * passwordEncoder({ offload: durableHashing(env.SECURITY) })
 */
export function durableHashing(
  namespace: SecurityNamespace,
  options: DurableHashingOptions = {},
): HashOffload {
  if (typeof namespace?.idFromName !== 'function') {
    throw new ConfigurationError(
      'durableHashing()',
      'needs a Durable Object namespace. Bind the class SecurityStore in the Wrangler configuration.',
    )
  }
  checkOptions('durableHashing()', options, ['objects'])
  const { objects = 4 } = options
  positiveInteger('durableHashing().objects', objects, MAX_OBJECTS)

  // A few fixed objects, not one per hash: a hash blocks every object that shares its isolate, so
  // the fewer isolates hash, the fewer sessions wait.
  function anyStub(): Stub {
    const name = `hashing:${Math.floor(Math.random() * objects)}`
    return namespace.get(namespace.idFromName(name) as never) as Stub
  }

  async function deriveWithRetry(kdf: string, input: KdfInput): Promise<Bytes | undefined> {
    try {
      return await anyStub().derive(kdf, input)
    } catch (error) {
      // Every deployment restarts the objects, which should not fail a login.
      const { retryable, overloaded } = Object(error) as Record<string, unknown>
      if (retryable !== true || overloaded) throw error
      await new Promise((resolve) => setTimeout(resolve, 20 + Math.random() * 80))
      return anyStub().derive(kdf, input)
    }
  }

  return {
    async derive(kdf, input) {
      const key = await orUnavailable('the hashing object', () => deriveWithRetry(kdf, input))
      if (!key) throw new UnavailableError()
      return key
    },
  }
}
