import type { Awaitable } from '../support/types.js'

export interface PasswordEncoder {
  encode(raw: string): Promise<string>
  matches(raw: string, encoded: string): Promise<boolean>
  /** True if the hash is weaker than, or of another kind than, what `encode` makes now. */
  needsUpgrade(encoded: string): Awaitable<boolean>
}

export const MAX_PASSWORD_LENGTH = 1024

export function isPossiblePassword(raw: unknown): raw is string {
  return typeof raw === 'string' && raw.length > 0 && raw.length <= MAX_PASSWORD_LENGTH
}
