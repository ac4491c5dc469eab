import type { Authentication } from '../authentication/authentication.js'
import type { RecordFields, Store } from '../store/store.js'
import { AuthenticationError } from '../support/errors.js'
import type { AttributeStorage } from './attributes.js'

const KIND = 'session'
const FORMAT = 1
/** An expiry is moved at most this often, so that most requests only read. */
const MAX_TOUCH_INTERVAL_MS = 60_000

/** Where a session is kept. */
export interface SessionRef {
  readonly partition: string
  /** The hash of the cookie's token. */
  readonly id: string
  /** The absolute expiry. */
  readonly endsAt: number
}

export function authOf(fields: RecordFields): Authentication {
  return JSON.parse(String(fields.auth))
}

/** Sessions on the store port. Only `create` makes a record, so nothing revives an ended session. */
export class SessionRecords {
  readonly #store: Store
  readonly #idleMs: number

  constructor(store: Store, idleMs: number) {
    this.#store = store
    this.#idleMs = idleMs
  }

  #expiry({ endsAt }: SessionRef): number {
    return Math.min(Date.now() + this.#idleMs, endsAt)
  }

  /** Stores a new session in place of `replaced`, and gives its fields. */
  async create(
    ref: SessionRef,
    auth: Authentication,
    attributes: RecordFields,
    replaced?: SessionRef,
  ): Promise<RecordFields> {
    const fields = {
      ...attributes,
      format: FORMAT,
      auth: JSON.stringify(auth),
      createdAt: Date.now(),
    }
    const sameAccount = replaced?.partition === ref.partition
    if (replaced && !sameAccount) await this.end(replaced)
    await this.#store.transact(ref.partition, [
      ...(sameAccount ? [{ op: 'delete', kind: KIND, id: replaced.id } as const] : []),
      { op: 'put', kind: KIND, id: ref.id, fields, expiresAt: this.#expiry(ref) },
    ])
    return fields
  }

  /** Reads a session and keeps it from going idle, in one call. */
  async load(ref: SessionRef): Promise<RecordFields | undefined> {
    const expiresAt = this.#expiry(ref)
    const ifBefore = expiresAt - Math.min(this.#idleMs / 10, MAX_TOUCH_INTERVAL_MS)
    const { results } = await this.#store.transact(ref.partition, [
      { op: 'extend', kind: KIND, id: ref.id, expiresAt, ifBefore },
    ])
    return results[0]?.[0]?.fields
  }

  async end({ partition, id }: SessionRef): Promise<void> {
    await this.#store.transact(partition, [{ op: 'delete', kind: KIND, id }])
  }

  storage({ partition, id }: SessionRef, loaded: RecordFields): AttributeStorage {
    let fields = loaded
    return {
      read: async () => fields,
      write: async (field, json) => {
        const { results } = await this.#store.transact(partition, [
          { op: 'update', kind: KIND, id, fields: { [field]: json } },
        ])
        const updated = results[0]?.[0]
        if (!updated) throw new AuthenticationError('session_ended', 'The session has ended.')
        fields = updated.fields
      },
    }
  }
}
