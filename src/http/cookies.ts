import { parse, serialize } from 'hono/utils/cookie'
import type { Keys } from '../crypto/keys.js'
import { SecurityError } from '../support/errors.js'
import { isLoopbackHttp } from './url.js'

export interface CookieOptions {
  /** When the value lapses, in milliseconds since the epoch. */
  readonly expiresAt: number
  /** Keep the cookie when the browser closes. */
  readonly persistent?: boolean
}

export interface Opened<T> {
  readonly value: T
  readonly expiresAt: number
  /** An earlier secret sealed it. */
  readonly stale: boolean
}

/** Browsers drop a larger cookie without a word (RFC 6265 §6.1). */
const MAX_COOKIE_BYTES = 4096

/**
 * The request's cookies, and those queued for its response. Sealed cookies are encrypted, host-only
 * and hidden from scripts; their names get the prefix `__Host-edgeward-`.
 */
export class Cookies {
  readonly #request: Request
  readonly #keys: Keys
  /** Not every browser takes a Secure cookie from http://localhost. Anywhere else it must. */
  readonly secure: boolean
  readonly #queued = new Map<string, string>()
  #received: Record<string, string> | undefined

  constructor(request: Request, keys: Keys, origin: string) {
    this.#request = request
    this.#keys = keys
    this.secure = !isLoopbackHttp(origin)
  }

  /** A cookie as the client sent it. */
  get(name: string): string | undefined {
    this.#received ??= parse(this.#request.headers.get('cookie') ?? '')
    return this.#received[name]
  }

  /** Queues a `Set-Cookie` header, in place of an earlier one for that name. */
  set(name: string, value: string, attributes: Parameters<typeof serialize>[2] = {}): void {
    const secure = this.secure || /^__(?:host|secure)-/i.test(name)
    const header = serialize(name, value, { path: '/', sameSite: 'Lax', secure, ...attributes })
    if (header.length > MAX_COOKIE_BYTES) {
      throw new SecurityError(413, 'cookie_too_large', `A cookie holds ${MAX_COOKIE_BYTES} bytes.`)
    }
    this.#queued.set(name, header)
  }

  /** The `Set-Cookie` headers to send. */
  get queued(): string[] {
    return [...this.#queued.values()]
  }

  #fullName(name: string): string {
    return `${this.secure ? '__Host-' : ''}edgeward-${name}`
  }

  /** A sealed cookie as the client sent it, valid or not. */
  sealed(name: string): string | undefined {
    return this.get(this.#fullName(name))
  }

  /** Queues a sealed cookie, and gives its text. */
  async seal(
    name: string,
    value: unknown,
    { expiresAt, persistent }: CookieOptions,
  ): Promise<string> {
    const sealed = await this.#keys.seal(`cookie ${name}`, JSON.stringify([expiresAt, value]))
    const lifetime = persistent ? { maxAge: Math.ceil((expiresAt - Date.now()) / 1000) } : {}
    this.set(this.#fullName(name), sealed, { httpOnly: true, ...lifetime })
    return sealed
  }

  /** Undefined if the cookie is absent, altered or lapsed. `T` is what `seal` was given. */
  async open<T>(name: string): Promise<Opened<T> | undefined> {
    const sealed = this.sealed(name)
    const opened = sealed && (await this.#keys.open(`cookie ${name}`, sealed))
    if (!opened) return undefined
    const [expiresAt, value] = JSON.parse(opened.text) as [number, T]
    return expiresAt > Date.now() ? { value, expiresAt, stale: opened.stale } : undefined
  }

  /** Removes a sealed cookie, whether the client has it or this response was to set it. */
  discard(name: string): void {
    const fullName = this.#fullName(name)
    this.#queued.delete(fullName)
    if (this.sealed(name)) this.set(fullName, '', { httpOnly: true, maxAge: 0 })
  }
}
