import type { FilterContext } from '../../chain/context.js'
import type { Contribution, Login } from '../../chain/feature.js'
import { type AttributeStorage, attributeFields, createSession } from '../../session/attributes.js'
import {
  discardLease,
  discardTicket,
  grantLease,
  hasSessionCookie,
  newTicket,
  readLease,
  readTicket,
} from '../../session/cookie.js'
import type { SessionRecords, SessionRef } from '../../session/records.js'
import { VISIT_COOKIE, visitStorage } from '../../session/visit.js'
import { takeDeferred } from '../../store/deferred.js'
import { accountPartition } from '../../store/partitions.js'
import type { RecordFields } from '../../store/store.js'
import { noteStanding } from '../../users/recheck.js'
import { passwordStamp } from '../../users/stamp.js'

const MAX_DESCRIPTION_LENGTH = 256

interface Current {
  readonly storage: AttributeStorage
  readonly ref: SessionRef | undefined
}

/** What a session keeps beside the identity: how to tell its client, and how to recheck its user. */
async function describe(
  security: FilterContext,
  { auth, user, series, startedAt }: Login,
): Promise<RecordFields> {
  const { users } = security.services
  const stamp = user && (await passwordStamp(user))
  if (users && user && stamp) noteStanding(users, { ...auth, stamp }, user, startedAt)
  return {
    userAgent: security.request.headers.get('user-agent')?.slice(0, MAX_DESCRIPTION_LENGTH) ?? '',
    clientIp: security.clientIp?.slice(0, MAX_DESCRIPTION_LENGTH) ?? '',
    ...(stamp !== undefined && { stamp }),
    ...(series && { series }),
  }
}

/** A WebSocket opens with a GET, but goes on to do what a POST does. */
function isLeasable({ method, headers }: Request): boolean {
  return (method === 'GET' || method === 'HEAD') && !headers.has('upgrade')
}

/** Ties requests to their sessions, from the cookie that comes in to login and logout. */
export function sessionLifecycle(
  records: SessionRecords,
  absoluteMs: number,
  leaseMs: number,
): Contribution {
  const current = new WeakMap<FilterContext, Current>()

  function attach(security: FilterContext, storage: AttributeStorage, ref?: SessionRef): void {
    current.set(security, { storage, ref })
    security.setSession(createSession(ref?.id, storage))
  }

  /** Throws if the browser's session could not be loaded, and so cannot be ended either. */
  function storedRef(security: FilterContext): SessionRef | undefined {
    return security.sessionId === undefined ? undefined : current.get(security)?.ref
  }

  async function restoreFromStore(security: FilterContext): Promise<void> {
    const { cookies } = security
    const askedAt = Date.now()
    const found = await readTicket(cookies)
    const session = found && (await records.load(found.ref))
    security.setAuth(session?.auth)
    if (!found || !session) {
      attach(security, visitStorage(security, absoluteMs))
      // The session cookie is left alone: a slow response that cleared it could undo a newer login.
      return discardLease(cookies)
    }
    attach(security, records.storage(found.ref, session.fields), found.ref)
    const ticket = await found.renew()
    if (leaseMs) await grantLease(cookies, ticket, session.auth, askedAt + leaseMs)
  }

  async function restore(security: FilterContext): Promise<undefined> {
    const lease = leaseMs && isLeasable(security.request) && (await readLease(security.cookies))
    if (lease) {
      security.setAuth({ ...lease.auth, leased: true }, () => restoreFromStore(security))
      attach(security, records.storage(lease.ref), lease.ref)
    } else await restoreFromStore(security).catch((error) => security.setUnavailable(error))
  }

  return {
    filters: {
      context(security) {
        if (hasSessionCookie(security.cookies)) return restore(security)
        return void attach(security, visitStorage(security, absoluteMs))
      },
    },

    async onLogin(security, login) {
      const { auth, startedAt } = login
      const { cookies } = security
      const replaces = storedRef(security)
      const partition = await accountPartition(auth.accountId)
      // One account's values are not handed to the next that logs in on the same browser.
      const inherits = !replaces || replaces.partition === partition
      const attributes = attributeFields(
        (inherits && (await current.get(security)?.storage.read())) || {},
      )

      const { ref, send } = await newTicket(cookies, partition, Date.now() + absoluteMs)
      const fields = { ...attributes, ...(await describe(security, login)) }
      const stored = await records.create(ref, {
        auth,
        fields,
        replaces,
        along: takeDeferred(security, partition),
      })
      const ticket = await send()
      if (leaseMs) await grantLease(cookies, ticket, auth, startedAt + leaseMs)
      cookies.discard(VISIT_COOKIE)
      attach(security, records.storage(ref, stored), ref)
    },

    async onLogout(security) {
      // Also a session that was not found: a store that lags may not have shown it yet.
      const ref = storedRef(security) ?? (await readTicket(security.cookies))?.ref
      if (ref) await records.end(ref)
      discardTicket(security.cookies)
      security.cookies.discard(VISIT_COOKIE)
      attach(security, visitStorage(security, absoluteMs, {}))
    },
  }
}
