import { identityOf } from '../../authentication/authentication.js'
import type { FilterContext } from '../../chain/context.js'
import type { Contribution, Login } from '../../chain/feature.js'
import { randomToken } from '../../crypto/primitives.js'
import { revokeAll, revokeSeries } from '../../session/revocation.js'
import { confirmReceipt, type GrantToken } from '../../session/rotation.js'
import { accountPartition, KINDS } from '../../store/partitions.js'
import type { Operation, Store } from '../../store/store.js'
import { AuthenticationError, UnavailableError } from '../../support/errors.js'
import { reloadUser, type UserRef } from '../../users/recheck.js'
import { passwordStamp } from '../../users/stamp.js'
import type { UserService } from '../../users/user.js'
import type { SeriesKind } from './kinds.js'

const COOKIE = 'remember-me'
/** Sent with a rotated token. Its return shows that the response arrived. */
const RECEIPT_COOKIE = 'receipt'
const TICKED = /^(?:true|on|yes|1)$/i

interface Remembered extends GrantToken {
  readonly user: UserRef
}

interface Settings {
  readonly store: Store
  readonly users: UserService
  readonly kind: SeriesKind
  readonly durationMs: number
  readonly field: string
}

/** Notes the series on the request's session, so that revoking the session ends it too. */
function linkSession(
  { sessionId }: FilterContext,
  series: string,
  seriesEndsAt: number,
): Operation[] {
  return sessionId
    ? [{ op: 'update', kind: KINDS.session, id: sessionId, fields: { series, seriesEndsAt } }]
    : []
}

export function rememberMeLifecycle({
  store,
  users,
  kind,
  durationMs,
  field,
}: Settings): Contribution {
  /** Ends the browser's series, and says whose it was. */
  async function forget({ cookies }: FilterContext): Promise<Remembered | undefined> {
    const held = await cookies.open<Remembered>(COOKIE)
    if (held)
      await store.transact(held.value.partition, revokeSeries(held.value.series, held.expiresAt))
    cookies.discard(COOKIE)
    cookies.discard(RECEIPT_COOKIE)
    return held?.value
  }

  async function onLogin(
    security: FilterContext,
    { auth, user, series: restsOn }: Login,
  ): Promise<void> {
    if (restsOn) return
    const wasRemembered = (await forget(security))?.user.accountId === auth.accountId
    const isAsked =
      auth.mechanism === 'form' && TICKED.test((await security.fields())(field).trim())
    // Only a user of the user service can be looked up again.
    if (!user || !(isAsked || wasRemembered)) return

    const { name, accountId, details } = auth
    const [partition, series, expiresAt] = [
      await accountPartition(accountId),
      randomToken(),
      Date.now() + durationMs,
    ]
    const token = await kind.start(
      partition,
      series,
      expiresAt,
      linkSession(security, series, expiresAt),
    )
    const value: Remembered = {
      partition,
      series,
      token,
      user: { name, accountId, details, stamp: await passwordStamp(user) },
    }
    await security.cookies.seal(COOKIE, value, { expiresAt, persistent: true })
  }

  /** False if the cookie is of no further use. */
  async function logIn(security: FilterContext): Promise<boolean> {
    const { cookies } = security
    const held = await cookies.open<Remembered>(COOKIE)
    const user = held && (await reloadUser(users, held.value.user))
    if (!held || !user) return false
    const { partition, series, user: ref } = held.value
    const expiresAt = kind.rotates ? Date.now() + durationMs : held.expiresAt

    const outcome = await kind.redeem(held.value, expiresAt)
    if (outcome.status === 'reused') {
      await store.transact(partition, revokeAll())
      security.emit({ type: 'token.reused', name: ref.name })
    }
    if (outcome.status !== 'rotated') return false
    await cookies.seal(
      COOKIE,
      { ...held.value, token: outcome.token },
      { expiresAt, persistent: true },
    )
    if (kind.rotates) await cookies.seal(RECEIPT_COOKIE, true, { expiresAt, persistent: true })

    await security.loginAs(identityOf(user, ref.details), { mechanism: 'rememberMe', series })
    // A revocation since the token was checked could not have seen the new session.
    if (await kind.isLive(held.value, linkSession(security, series, expiresAt))) return true
    await security.logout()
    return false
  }

  async function acknowledge({ cookies }: FilterContext): Promise<void> {
    const held = await cookies.open<Remembered>(COOKIE)
    if (held) await confirmReceipt(store, held.value)
    cookies.discard(RECEIPT_COOKIE)
  }

  async function filter(security: FilterContext): Promise<undefined> {
    let isAnonymous = false
    try {
      isAnonymous = security.auth.level === 'anonymous'
      if (isAnonymous && !(await logIn(security))) security.cookies.discard(COOKIE)
      else if (!isAnonymous && security.cookies.sealed(RECEIPT_COOKIE)) await acknowledge(security)
    } catch (error) {
      // A refused login leaves the caller anonymous, and a receipt can wait for the next request.
      if (error instanceof AuthenticationError) return
      if (isAnonymous || !(error instanceof UnavailableError)) security.setUnavailable(error)
    }
  }

  return {
    filters: {
      rememberMe: (security) =>
        security.cookies.sealed(COOKIE) && !security.carriesToken ? filter(security) : undefined,
    },
    onLogin,
    onLogout: async (security) => void (await forget(security)),
  }
}
