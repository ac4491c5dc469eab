import type { Table } from './execute.js'
import type { StoredRecord } from './store.js'

export class MemoryTable implements Table {
  readonly #kinds = new Map<string, Map<string, StoredRecord>>()

  get isEmpty(): boolean {
    return this.#kinds.size === 0
  }

  get(kind: string, id: string): StoredRecord | undefined {
    return this.#kinds.get(kind)?.get(id)
  }

  list(kind: string): StoredRecord[] {
    return [...(this.#kinds.get(kind)?.values() ?? [])]
  }

  write(kind: string, record: StoredRecord): void {
    this.#kinds.set(kind, (this.#kinds.get(kind) ?? new Map()).set(record.id, record))
  }

  delete(kind: string, id: string): void {
    const records = this.#kinds.get(kind)
    if (records?.delete(id) && records.size === 0) this.#kinds.delete(kind)
  }

  sweep(now: number): void {
    for (const [kind, records] of this.#kinds) {
      for (const { id, expiresAt } of records.values()) if (expiresAt <= now) this.delete(kind, id)
    }
  }
}
