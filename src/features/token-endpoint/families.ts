import type { Authentication } from '../../authentication/authentication.js'
import type { FilterContext } from '../../chain/context.js'
import type { Login } from '../../chain/feature.js'
import { randomToken } from '../../crypto/primitives.js'
import { describeLogin } from '../../session/describe.js'
import { sessionLimitOf } from '../../session/limit.js'
import { SessionRecords } from '../../session/records.js'
import { endSession } from '../../session/revocation.js'
import { firstLink, type GrantToken, redeem } from '../../session/rotation.js'
import { takeDeferred } from '../../store/deferred.js'
import { accountPartition, KINDS, partitionHash, partitionOfHash } from '../../store/partitions.js'
import type { Store } from '../../store/store.js'
import { AuthenticationError } from '../../support/errors.js'
import { required } from '../../support/options.js'
import { DEFAULT_RECHECK_MS } from '../../users/recheck.js'
import { audienceOf, issuerOf, type Settings } from './options.js'

// A family of refresh tokens is stored as a session without a cookie. So it counts towards the
// account's limit, is listed and revoked with the others, and follows changes to its user.

const PURPOSE = 'refresh token'
/** `v1.<partition>.<family>.<token>.<HMAC>`. Without the HMAC, anyone could fake a reuse. */
const REFRESH_TOKEN = /^v1\.(([\w-]{43})\.([\w-]{43})\.([\w-]{43}))\.([\w-]{43})$/

export type Family = Omit<GrantToken, 'token'>

const invalidGrant = (): AuthenticationError =>
  new AuthenticationError('invalid_grant', 'The refresh token is invalid, expired or revoked.')

/** Names a family in an access token's `sid`. */
export const familyId = ({ partition, series }: Family): string =>
  `${partitionHash(partition)}.${series}`

export function parseFamilyId(id: string): Family {
  const [hash = '', series = ''] = id.split('.')
  return { partition: partitionOfHash(hash), series }
}

export class Families {
  readonly #security: FilterContext
  readonly #policy: Settings
  readonly #store: Store
  readonly #records: SessionRecords

  constructor(security: FilterContext, policy: Settings) {
    const { store, users } = security.services
    this.#security = security
    this.#policy = policy
    this.#store = required(store, 'store', 'tokenEndpoint()')
    this.#records = new SessionRecords(this.#store, users, {
      idleMs: policy.idleMs,
      recheckMs: DEFAULT_RECHECK_MS,
      ...sessionLimitOf(this.#store),
    })
  }

  /** A token is good at the endpoint that issued it, and not at one that lets other people in. */
  #signed(body: string): string {
    const [settings, security] = [this.#policy, this.#security]
    return JSON.stringify([
      settings.url,
      issuerOf(settings, security),
      audienceOf(settings, security),
      body,
    ])
  }

  async encode(grant: GrantToken): Promise<string> {
    const body = `${familyId(grant)}.${grant.token}`
    return `v1.${body}.${await this.#security.services.keys.sign(PURPOSE, this.#signed(body))}`
  }

  async decode(text: string): Promise<GrantToken | undefined> {
    const [, body = '', , , token = '', signature] = REFRESH_TOKEN.exec(text.trim()) ?? []
    const isOurs =
      signature &&
      (await this.#security.services.keys.verify(PURPOSE, this.#signed(body), signature))
    return isOurs ? { ...parseFamilyId(body), token } : undefined
  }

  async start(login: Login): Promise<GrantToken> {
    const partition = await accountPartition(login.auth.accountId)
    const [series, token] = [randomToken(32), randomToken(32)]
    const endsAt = Date.now() + this.#policy.absoluteMs
    const fields = {
      ...(await describeLogin(this.#security, login)),
      ...(await firstLink(token)),
      endsAt,
    }
    const along = takeDeferred(this.#security, partition)
    await this.#records.create(
      { partition, id: series, endsAt },
      { auth: login.auth, fields, replaces: undefined, along },
    )
    return { partition, series, token }
  }

  /** The family's user as of now, or undefined if the family has ended. */
  async identity({ partition, series }: Family): Promise<Authentication | undefined> {
    return (await this.#records.peek({ partition, id: series }))?.auth
  }

  /** Spends a refresh token for its successor. A reuse past the grace window ends the family. */
  async refresh(text: string): Promise<{ grant: GrantToken; auth: Authentication }> {
    const presented = await this.decode(text)
    // The user is read first, so that an outage there does not spend the token.
    const session =
      presented &&
      (await this.#records.peek({ partition: presented.partition, id: presented.series }))
    if (!presented || !session) throw invalidGrant()

    const { idleMs, graceMs } = this.#policy
    const expiresAt = Math.min(Date.now() + idleMs, Number(session.fields.endsAt))
    const outcome = await redeem(this.#store, presented, {
      kind: KINDS.session,
      graceMs,
      expiresAt,
    })
    if (outcome.status === 'rotated')
      return { grant: { ...presented, token: outcome.token }, auth: session.auth }
    if (outcome.status === 'reused') {
      await this.end(presented)
      this.#security.emit({ type: 'token.reused', name: session.auth.name })
    }
    throw invalidGrant()
  }

  async logOut(family: Family): Promise<void> {
    const ended = await this.end(family)
    if (ended) this.#security.emit({ type: 'logout', name: ended.name })
  }

  /** Gives whose it was, if it had not ended yet. */
  async end({ partition, series }: Family): Promise<Authentication | undefined> {
    const ended = await endSession(this.#store, partition, series)
    return ended && JSON.parse(String(ended.fields.auth))
  }
}
