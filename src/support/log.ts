import { orElse } from './awaitable.js'
import { ConfigurationError, SecurityError, UnavailableError } from './errors.js'
import type { Awaitable } from './types.js'

/** JSON on one line, with the controls that JSON leaves raw but terminals and log viewers obey. */
export function logSafeJson(value: unknown): string {
  return JSON.stringify(value).replace(
    /[\u007f-\u009f\u2028-\u202e\u2066-\u2069]/g,
    (control) => `\\u${control.charCodeAt(0).toString(16).padStart(4, '0')}`,
  )
}

/** Logs a fault in code that we called. Its message is foreign text, so `secrets` are cut out. */
export function logFault(source: string, fault: unknown, secrets: readonly string[] = []): void {
  let message = fault instanceof Error ? `${fault.name}: ${fault.message}` : `threw ${typeof fault}`
  for (const secret of secrets) if (secret) message = message.replaceAll(secret, '[redacted]')
  console.error(`Edgeward: ${source} failed: ${logSafeJson(message)}`)
}

/** Runs a call to a store or service, and turns any fault of its own into a logged 503. */
export function orUnavailable<T>(
  source: string,
  call: () => Awaitable<T>,
  secrets?: readonly string[],
): Awaitable<T> {
  return orElse(call, (fault) => {
    if (fault instanceof SecurityError || fault instanceof ConfigurationError) throw fault
    logFault(source, fault, secrets)
    throw new UnavailableError()
  })
}
