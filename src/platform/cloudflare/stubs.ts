import { ConfigurationError } from '../../support/errors.js'
import { sleep } from '../../support/time.js'

/** A binding to the `SecurityStore` class. */
export interface SecurityNamespace {
  idFromName(name: string): unknown
  get(id: never): unknown
}

/** Makes a stub for each call: one belongs to its request, and may stay broken once it has thrown. */
export function stubSource<Stub>(
  option: string,
  namespace: SecurityNamespace,
): (name: string) => Stub {
  if (typeof namespace?.idFromName === 'function')
    return (name) => namespace.get(namespace.idFromName(name) as never) as Stub
  throw new ConfigurationError(
    option,
    'needs a Durable Object namespace. Bind the class SecurityStore in the Wrangler configuration.',
  )
}

/** For a call that does no harm if it runs twice. Every deployment restarts the objects. */
export async function withRetry<T>(call: () => Promise<T>): Promise<T> {
  try {
    return await call()
  } catch (error) {
    const { retryable, overloaded } = Object(error) as Record<string, unknown>
    if (retryable !== true || overloaded) throw error
    await sleep(20 + Math.random() * 80)
    return call()
  }
}
