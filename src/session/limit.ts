import type { Store } from '../store/store.js'

export interface SessionLimit {
  readonly max: number | undefined
  readonly refusesNew: boolean
}

// Each compiled configuration has a store object of its own. Through it, the limit that `sessions()`
// sets in one chain reaches the logins that other features store, in any chain.
const limits = new WeakMap<Store, SessionLimit>()

export function setSessionLimit(store: Store, limit: SessionLimit): void {
  limits.set(store, limit)
}

export function sessionLimitOf(store: Store): SessionLimit {
  return limits.get(store) ?? { max: undefined, refusesNew: false }
}
