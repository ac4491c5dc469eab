import type { Authentication } from '../../authentication/authentication.js'
import { SecurityError } from '../../support/errors.js'
import { roleAuthority } from '../../users/grants.js'
import { usernameKey } from '../../users/username.js'

/** Spring's masks. They are compared for equality, so 3 is not READ and WRITE. */
const MASKS = new Map(
  Object.entries({ READ: 1, WRITE: 2, CREATE: 4, DELETE: 8, ADMINISTRATION: 16 }),
)
const MAX_NAME_LENGTH = 256

/** One of Spring's five names in any letter case, or a mask of your own. */
export type Permission = string | number

export interface ObjectId {
  readonly type: string
  readonly id: string | number
}

/** Whom an entry is for. `accountId` is for users whose name does not tell them apart. */
export type Sid =
  | { readonly user: string }
  | { readonly accountId: string }
  | { readonly role: string }
  | { readonly authority: string }

/** An ACL as it is stored. Objects and SIDs are the texts that `objectKey` and `sidKey` make. */
export interface AclRecord {
  readonly key: string
  readonly owner: string
  readonly parent: string | undefined
  readonly inherits: boolean
  /** In order: the first that fits decides. */
  readonly entries: readonly (readonly [sid: string, mask: number, granting: boolean])[]
  /** New with each write, so that parallel changes cannot overwrite each other. */
  readonly version: string
}

/** Where ACLs are kept. Each write is one atomic step. */
export interface AclStore {
  find(keys: readonly string[]): Promise<AclRecord[]>
  /** False if the object has one. */
  insert(acl: AclRecord): Promise<boolean>
  /** False unless the stored one has the version `expected`. */
  replace(acl: AclRecord, expected: string): Promise<boolean>
  /** False unless the stored one has the version `expected`, and is no other's parent. */
  delete(key: string, expected: string): Promise<boolean>
}

export const invalidAcl = (message: string): SecurityError =>
  new SecurityError(400, 'invalid_acl', message)

const isName = (text: unknown): text is string =>
  typeof text === 'string' && text !== '' && text.length <= MAX_NAME_LENGTH

/** Undefined for what can have no ACL. The number 7 and the text "7" are one id. */
export function objectKey(object: unknown): string | undefined {
  const { type, id } = Object(object) as Partial<ObjectId>
  const text = Number.isFinite(id) ? String(id) : id
  return isName(type) && isName(text) ? JSON.stringify([type, text]) : undefined
}

export function objectOf(key: string): ObjectId {
  const [type, id] = JSON.parse(key)
  return { type, id }
}

export function sidKey(sid: Sid): string {
  const [[kind, name] = [], other] = Object.entries(Object(sid))
  if (!other && isName(name) && name.trim()) {
    if (kind === 'user' || kind === 'accountId')
      return `account ${kind === 'user' ? usernameKey(name) : name}`
    if (kind === 'role' || kind === 'authority')
      return `authority ${kind === 'role' ? roleAuthority(name) : name.trim()}`
  }
  throw invalidAcl('A SID is one of { user }, { accountId }, { role } and { authority }.')
}

export function sidOf(key: string): Sid {
  const name = key.slice(key.indexOf(' ') + 1)
  return key.startsWith('account ') ? { accountId: name } : { authority: name }
}

/** The caller's own SID first, and then those of the authorities. */
export function sidsOf({ level, accountId, authorities }: Authentication): string[] {
  return [
    ...(level === 'anonymous' ? [] : [`account ${accountId}`]),
    ...authorities.map((name) => `authority ${name}`),
  ]
}

export function maskOf(permission: Permission): number {
  const mask =
    typeof permission === 'string' ? MASKS.get(permission.trim().toUpperCase()) : permission
  if (mask !== undefined && Number.isInteger(mask) && mask > 0) return mask
  throw invalidAcl(
    `A permission is a positive whole number, or one of ${[...MASKS.keys()].join(', ')}.`,
  )
}

export function permissionOf(mask: number): Permission {
  return [...MASKS].find(([, value]) => value === mask)?.[0] ?? mask
}

/** What one ACL says: for the first SID that has an entry with this mask, the first such entry. */
export function verdict(
  { entries }: AclRecord,
  sids: readonly string[],
  mask: number,
): boolean | undefined {
  for (const sid of sids) {
    const entry = entries.find((candidate) => candidate[0] === sid && candidate[1] === mask)
    if (entry) return entry[2]
  }
  return undefined
}
