import { randomToken } from '../crypto/primitives.js'
import { KINDS } from '../store/partitions.js'
import type { Operation, Store, StoredRecord } from '../store/store.js'
import { MAX_DURATION_MS } from '../support/options.js'

// Ending a session must end the remember-me series behind it, or its browser would just come back.
// A signed series has no record to delete, so it is ended by name, or by a new epoch for all.

export const EPOCH = { kind: KINDS.revoked, id: 'epoch' } as const

export function revokeSeries(id: string, expiresAt: number): Operation[] {
  return [
    { op: 'delete', kind: KINDS.grant, id },
    { op: 'put', kind: KINDS.revoked, id, fields: {}, expiresAt },
  ]
}

/** Ends an account's sessions and grants, but for the session `spared` and its series. */
export function revokeAll(spared?: StoredRecord): Operation[] {
  const series = String(spared?.fields.series ?? '')
  return [
    { op: 'clear', kind: KINDS.session, except: spared?.id ?? '' },
    { op: 'clear', kind: KINDS.grant, except: series },
    {
      op: 'put',
      ...EPOCH,
      fields: { epoch: randomToken(), except: series },
      expiresAt: Date.now() + MAX_DURATION_MS,
    },
  ]
}

/** Ends the series of sessions that have just been deleted. */
export async function revokeSeriesOf(
  store: Store,
  partition: string,
  ended: readonly StoredRecord[],
): Promise<void> {
  const operations = ended.flatMap(({ fields: { series, seriesEndsAt } }) =>
    series
      ? revokeSeries(String(series), Number(seriesEndsAt ?? Date.now() + MAX_DURATION_MS))
      : [],
  )
  if (operations.length > 0) await store.transact(partition, operations)
}

/** Ends one session, and gives it if there was one. */
export async function endSession(
  store: Store,
  partition: string,
  id: string,
): Promise<StoredRecord | undefined> {
  const { results } = await store.transact(partition, [{ op: 'delete', kind: KINDS.session, id }])
  const [ended = []] = results
  await revokeSeriesOf(store, partition, ended)
  return ended[0]
}
