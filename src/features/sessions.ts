import type { FilterContext } from '../chain/context.js'
import type { Contribution, Feature } from '../chain/feature.js'
import { digest, randomToken } from '../crypto/primitives.js'
import { type AttributeStorage, attributeFields, createSession } from '../session/attributes.js'
import { authOf, SessionRecords, type SessionRef } from '../session/records.js'
import { VISIT_COOKIE, visitStorage } from '../session/visit.js'
import { accountPartition } from '../store/partitions.js'
import { checkOptions, type Duration, parseDuration, required } from '../support/options.js'

export interface SessionsOptions {
  /** A session ends after this long without a request. The default is 30 minutes. */
  readonly idleTimeout?: Duration
  /** A session ends this long after its login, however busy. The default is 12 hours. */
  readonly absoluteTimeout?: Duration
}

const SESSION_COOKIE = 'session'
type SessionCookie = readonly [partition: string, token: string]

interface Current {
  readonly storage: AttributeStorage
  readonly ref?: SessionRef
}

function contribute(records: SessionRecords, absoluteMs: number): Contribution {
  const current = new WeakMap<FilterContext, Current>()

  function attach(security: FilterContext, storage: AttributeStorage, ref?: SessionRef): void {
    current.set(security, ref ? { storage, ref } : { storage })
    security.setSession(createSession(ref?.id, storage))
  }

  async function restore(security: FilterContext): Promise<undefined> {
    const cookie = await security.cookies.open<SessionCookie>(SESSION_COOKIE)
    if (!cookie) return
    const [partition, token] = cookie.value
    const ref = { partition, id: await digest(token), endsAt: cookie.expiresAt }
    try {
      const fields = await records.load(ref)
      // A dead cookie is left alone: a slow response that cleared it could undo a newer login.
      if (!fields) return
      security.setAuth(authOf(fields))
      attach(security, records.storage(ref, fields), ref)
    } catch (error) {
      return void security.setUnavailable(error)
    }
    if (cookie.stale) await security.cookies.seal(SESSION_COOKIE, cookie.value, cookie)
  }

  return {
    filters: {
      context(security) {
        attach(security, visitStorage(security, absoluteMs))
        return security.cookies.hasSealed(SESSION_COOKIE) ? restore(security) : undefined
      },
    },

    async onLogin(security, { auth }) {
      // This throws if the browser's present session could not be loaded, and so could not be ended.
      const previous = security.sessionId === undefined ? undefined : current.get(security)?.ref
      const token = randomToken(32)
      const partition = await accountPartition(auth.accountId)
      const ref = { partition, id: await digest(token), endsAt: Date.now() + absoluteMs }
      // One account's values are not handed to the next that logs in on the same browser.
      const inherits = !previous || previous.partition === partition
      const attributes = attributeFields(
        (inherits && (await current.get(security)?.storage.read())) || {},
      )

      const fields = await records.create(ref, auth, attributes, previous)
      const cookie: SessionCookie = [partition, token]
      await security.cookies.seal(SESSION_COOKIE, cookie, { expiresAt: ref.endsAt })
      security.cookies.discard(VISIT_COOKIE)
      attach(security, records.storage(ref, fields), ref)
    },

    async onLogout(security) {
      const ref = security.sessionId === undefined ? undefined : current.get(security)?.ref
      if (ref) await records.end(ref)
      security.cookies.discard(SESSION_COOKIE)
      security.cookies.discard(VISIT_COOKIE)
      attach(security, visitStorage(security, absoluteMs, {}))
    },
  }
}

/**
 * Keeps a login across requests. `formLogin()` brings it; a chain without it is stateless.
 *
 * @example
 * sessions({ idleTimeout: '15m', absoluteTimeout: '8h' })
 */
export function sessions(options: SessionsOptions = {}): Feature {
  checkOptions('sessions()', options, ['idleTimeout', 'absoluteTimeout'])
  const idleMs = parseDuration('sessions().idleTimeout', options.idleTimeout ?? '30m')
  const absoluteMs = parseDuration('sessions().absoluteTimeout', options.absoluteTimeout ?? '12h')
  return {
    name: 'sessions',
    setup: ({ store }) =>
      contribute(new SessionRecords(required(store, 'store', 'sessions()'), idleMs), absoluteMs),
  }
}
