import { digest } from '../crypto/primitives.js'

/** The kinds of record in an account's partition. */
export const KINDS = {
  session: 'session',
  /** What lets a client log in again: a remember-me series, or a family of refresh tokens. */
  grant: 'grant',
  /** Ends grants that have no record of their own. */
  revoked: 'revoked',
  /** When the user last changed. */
  changed: 'changed',
  device: 'device',
  attempts: 'attempts',
  lock: 'lock',
  lockLevel: 'lock-level',
  link: 'link',
} as const

/** Hashed, because platforms list partition names, and people type passwords into name fields. */
export async function partitionFor(
  scope: 'account' | 'address' | 'rate',
  key: string,
): Promise<string> {
  return `${scope}:${await digest(key)}`
}

export function accountPartition(accountId: string): Promise<string> {
  return partitionFor('account', accountId)
}
