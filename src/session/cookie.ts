import type { Authentication } from '../authentication/authentication.js'
import { digest, randomToken } from '../crypto/primitives.js'
import type { Cookies } from '../http/cookies.js'
import { SecurityError } from '../support/errors.js'
import type { SessionRef } from './records.js'

// The lease has a cookie of its own, tied to the session cookie. A slow response that renews it
// after a logout or a new login then restores nothing.

const SESSION = 'session'
const LEASE = 'lease'

type SessionValue = readonly [partition: string, token: string]
type LeaseValue = readonly [tag: string, checkedAt: number, ref: SessionRef, auth: Authentication]

/** A session's place in the store, and the sealed text that the client holds for it. */
export interface Ticket {
  readonly ref: SessionRef
  readonly sealed: string
}

/** The end of a sealed text is its authentication tag, which no other has. */
const tagOf = (sealed: string): string => sealed.slice(-22)

export const hasSessionCookie = (cookies: Cookies): boolean => Boolean(cookies.sealed(SESSION))

/** Makes a new session's name. `send` queues its cookie, once the store has the session. */
export async function newTicket(
  cookies: Cookies,
  partition: string,
  endsAt: number,
): Promise<{ ref: SessionRef; send(): Promise<Ticket> }> {
  const token = randomToken(32)
  const ref = { partition, id: await digest(token), endsAt }
  const value: SessionValue = [partition, token]
  return {
    ref,
    send: async () => ({ ref, sealed: await cookies.seal(SESSION, value, { expiresAt: endsAt }) }),
  }
}

/** `renew` seals the cookie anew if an earlier secret sealed it. */
export async function readTicket(
  cookies: Cookies,
): Promise<{ ref: SessionRef; renew(): Promise<Ticket> } | undefined> {
  const opened = await cookies.open<SessionValue>(SESSION)
  if (!opened) return undefined
  const { value, expiresAt, stale } = opened
  const ref = { partition: value[0], id: await digest(value[1]), endsAt: expiresAt }
  const renew = async (): Promise<Ticket> => ({
    ref,
    sealed: stale
      ? await cookies.seal(SESSION, value, { expiresAt })
      : (cookies.sealed(SESSION) ?? ''),
  })
  return { ref, renew }
}

export async function grantLease(
  cookies: Cookies,
  { ref, sealed }: Ticket,
  auth: Authentication,
  checkedAt: number,
  leaseMs: number,
): Promise<void> {
  const value: LeaseValue = [tagOf(sealed), checkedAt, ref, auth]
  try {
    await cookies.seal(LEASE, value, { expiresAt: Math.min(checkedAt + leaseMs, ref.endsAt) })
  } catch (error) {
    if (!(error instanceof SecurityError)) throw error
    // An identity that is too large for a cookie is looked up each time instead.
    cookies.discard(LEASE)
  }
}

/** Another chain may have granted a longer lease, so the age is held against this one's. */
export async function readLease(
  cookies: Cookies,
  leaseMs: number,
): Promise<{ ref: SessionRef; auth: Authentication } | undefined> {
  const [tag, checkedAt = 0, ref, auth] = (await cookies.open<LeaseValue>(LEASE))?.value ?? []
  const holds = checkedAt + leaseMs > Date.now() && tag === tagOf(cookies.sealed(SESSION) ?? '')
  return ref && auth && holds ? { ref, auth } : undefined
}

export function discardLease(cookies: Cookies): void {
  cookies.discard(LEASE)
}

export function discardTicket(cookies: Cookies): void {
  cookies.discard(SESSION)
  cookies.discard(LEASE)
}
