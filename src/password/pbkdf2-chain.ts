import { type Bytes, concat, fromBase64url, toBase64url, utf8 } from '../crypto/encoding.js'
import { equalBytes, randomBytes } from '../crypto/primitives.js'

// $pbkdf2-sha256-chain$v=1$i=<iterations>[,k=<pepper id>]$<salt>$<hash>, described in
// docs/passwords.md.

export const DEFAULT_ITERATIONS = 600_000
export const MAX_ITERATIONS = 5_000_000
/** Production Workers refuse more in one call. Part of the format: it decides where links end. */
const LINK_ITERATIONS = 100_000
const SALT_BYTES = 16

const PREFIX = '$pbkdf2-sha256-chain$v=1$'
const PARAMETERS = /^i=([1-9]\d{0,7})(?:,k=([\w-]{8}))?\$([\w-]{22})\$([\w-]{43})$/

export interface ChainHash {
  readonly iterations: number
  readonly pepperId: string | undefined
  readonly salt: Bytes
  readonly hash: Bytes
}

async function hmac(key: Bytes, data: Bytes): Promise<Bytes> {
  const algorithm = { name: 'HMAC', hash: 'SHA-256' }
  const imported = await crypto.subtle.importKey('raw', key, algorithm, false, ['sign'])
  return new Uint8Array(await crypto.subtle.sign(algorithm, imported, data))
}

/** Names a pepper without revealing it. The byte 255 keeps the input apart from any password. */
export async function pepperId(pepper: Bytes): Promise<string> {
  return toBase64url(await hmac(pepper, concat([Uint8Array.of(255), utf8('id')]))).slice(0, 8)
}

async function derive(
  password: string,
  salt: Bytes,
  total: number,
  pepper?: Bytes,
): Promise<Bytes> {
  let link = utf8(password.normalize())
  if (pepper) link = await hmac(pepper, link)
  for (let left = total; left > 0; left -= LINK_ITERATIONS) {
    const iterations = Math.min(left, LINK_ITERATIONS)
    const key = await crypto.subtle.importKey('raw', link, 'PBKDF2', false, ['deriveBits'])
    const algorithm = { name: 'PBKDF2', hash: 'SHA-256', salt, iterations }
    link = new Uint8Array(await crypto.subtle.deriveBits(algorithm, key, 256))
  }
  return link
}

export async function encodeChain(
  password: string,
  iterations: number,
  pepper?: Bytes,
): Promise<string> {
  const salt = randomBytes(SALT_BYTES)
  const hash = await derive(password, salt, iterations, pepper)
  const parameters = pepper ? `i=${iterations},k=${await pepperId(pepper)}` : `i=${iterations}`
  return `${PREFIX}${parameters}$${toBase64url(salt)}$${toBase64url(hash)}`
}

export function parseChain(encoded: string): ChainHash | undefined {
  const found = encoded.startsWith(PREFIX) && PARAMETERS.exec(encoded.slice(PREFIX.length))
  if (!found) return undefined
  const iterations = Number(found[1])
  const salt = fromBase64url(found[3] ?? '')
  const hash = fromBase64url(found[4] ?? '')
  if (!salt || !hash || iterations > MAX_ITERATIONS) return undefined
  return { iterations, pepperId: found[2], salt, hash }
}

export async function matchesChain(
  password: string,
  stored: ChainHash,
  pepper?: Bytes,
): Promise<boolean> {
  return equalBytes(await derive(password, stored.salt, stored.iterations, pepper), stored.hash)
}
