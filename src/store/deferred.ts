import type { Operation } from './store.js'

// Lets one feature's operations travel in another's call to the same partition: a login resets its
// failure count in the call that stores its session.

const waiting = new WeakMap<object, { partition: string; operations: readonly Operation[] }>()

/** The operations must hold no check. Their owner takes them back if nobody else has. */
export function defer(request: object, partition: string, operations: readonly Operation[]): void {
  waiting.set(request, { partition, operations })
}

export function takeDeferred(request: object, partition: string): readonly Operation[] {
  const deferred = waiting.get(request)
  if (deferred?.partition !== partition) return []
  waiting.delete(request)
  return deferred.operations
}
