import { sha1 } from '@noble/hashes/legacy.js'
import { pbkdf2 } from '@noble/hashes/pbkdf2.js'
import { sha256 } from '@noble/hashes/sha2.js'
import { type Bytes, utf8 } from '../../crypto/encoding.js'
import { equalBytes } from '../../crypto/primitives.js'
import { ITERATIONS_PER_MS, MAX_ITERATIONS } from '../algorithms/pbkdf2-chain.js'
import type { StoredHash } from '../format.js'
import { defineQueuedKdf } from '../kdf.js'

type Digest = 'SHA-1' | 'SHA-256'

interface Input {
  readonly digest: Digest
  readonly iterations: number
  readonly password: Bytes
  readonly salt: Bytes
  readonly length: number
}

async function derivePbkdf2({ digest, iterations, password, salt, length }: Input): Promise<Bytes> {
  const key = await crypto.subtle.importKey('raw', password, 'PBKDF2', false, ['deriveBits'])
  try {
    const algorithm = { name: 'PBKDF2', hash: digest, salt, iterations }
    return new Uint8Array(await crypto.subtle.deriveBits(algorithm, key, length * 8))
  } catch {
    // Production Workers refuse more than 100,000 iterations, and PBKDF2 cannot be resumed.
    const hash = digest === 'SHA-1' ? sha1 : sha256
    return pbkdf2(hash, password, salt, { c: iterations, dkLen: length })
  }
}

const kdf = /* @__PURE__ */ defineQueuedKdf('pbkdf2', derivePbkdf2)

/** Plain PBKDF2 (RFC 8018 §5.2). */
export function pbkdf2Hash(
  digest: Digest,
  iterations: number,
  salt: Bytes,
  hash: Bytes,
): StoredHash {
  return {
    effort: iterations / ITERATIONS_PER_MS,
    tooCostly: iterations > MAX_ITERATIONS,
    async matches(raw, derive) {
      const input = { digest, iterations, password: utf8(raw), salt, length: hash.length }
      return equalBytes(await derive(kdf(input)), hash)
    },
  }
}
