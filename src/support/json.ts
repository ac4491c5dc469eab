import type { JsonObject } from './types.js'

const MAX_DEPTH = 32

function freeze(value: unknown, depth: number): void {
  if (typeof value !== 'object' || !value) return
  if (depth > MAX_DEPTH) throw new RangeError('Nested too deeply.')
  for (const child of Object.values(value)) freeze(child, depth + 1)
  Object.freeze(value)
}

/** A JSON object that requests can share, because none can alter it. Undefined for anything else. */
export function parseFrozen(text: string): JsonObject | undefined {
  try {
    const value: unknown = JSON.parse(text)
    freeze(value, 1)
    return typeof value === 'object' && value && !Array.isArray(value)
      ? (value as JsonObject)
      : undefined
  } catch {
    return undefined
  }
}
