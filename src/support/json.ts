import type { JsonObject } from './types.js'

const MAX_DEPTH = 32

/** Lets requests share a value, because none can alter it. */
export function deepFreeze<T>(value: T, maxDepth = Number.POSITIVE_INFINITY): T {
  if (typeof value !== 'object' || !value) return value
  if (maxDepth < 1) throw new RangeError('Nested too deeply.')
  for (const name in value) deepFreeze(value[name], maxDepth - 1)
  return Object.freeze(value)
}

/** A frozen JSON object, or undefined for anything else. */
export function parseFrozen(text: string): JsonObject | undefined {
  try {
    const value: unknown = deepFreeze(JSON.parse(text), MAX_DEPTH)
    return typeof value === 'object' && value && !Array.isArray(value)
      ? (value as JsonObject)
      : undefined
  } catch {
    return undefined
  }
}
