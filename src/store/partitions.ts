import { digest } from '../crypto/primitives.js'

/** Hashed, because platforms list partition names, and people type passwords into name fields. */
export async function accountPartition(accountId: string): Promise<string> {
  return `account:${await digest(accountId)}`
}
