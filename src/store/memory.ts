import { execute, type Table } from './execute.js'
import type { AtomicStore, StoredRecord } from './store.js'

const SWEEP_INTERVAL_MS = 60_000

class MemoryTable implements Table {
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

/**
 * A store in this process's memory, for tests and single-process servers. On Workers and other
 * serverless platforms, each isolate would have its own.
 */
export function memoryStore(): AtomicStore {
  const partitions = new Map<string, MemoryTable>()
  let nextSweep = 0

  function sweep(now: number): void {
    nextSweep = now + SWEEP_INTERVAL_MS
    for (const [name, table] of partitions) {
      table.sweep(now)
      if (table.isEmpty) partitions.delete(name)
    }
  }

  return {
    atomic: true,
    async transact(partition, operations) {
      const now = Date.now()
      if (now >= nextSweep) sweep(now)
      const table = partitions.get(partition) ?? new MemoryTable()
      const outcome = execute(table, operations, now)
      if (!table.isEmpty) partitions.set(partition, table)
      return outcome
    },
  }
}
