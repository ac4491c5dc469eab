import { scrypt } from '@noble/hashes/scrypt.js'
import type { Bytes } from '../../crypto/encoding.js'
import { MAX_MEMORY_KIB } from '../format.js'
import { defineQueuedKdf } from '../kdf.js'

export type ScryptCost = Readonly<Record<'N' | 'r' | 'p', number>>

interface Input extends ScryptCost {
  readonly password: Bytes
  readonly salt: Bytes
  readonly dkLen: number
}

interface NodeCrypto {
  scryptSync(password: Bytes, salt: Bytes, length: number, options: object): Uint8Array
}

interface Host {
  readonly process?: { getBuiltinModule?(id: 'node:crypto'): NodeCrypto | undefined }
}

/** Native scrypt frees its memory on return, where JavaScript leaves it to the garbage collector. */
function deriveNatively({ password, salt, dkLen, N, r, p }: Input): Bytes | undefined {
  try {
    // Looked up, not imported, so that a runtime without it can still load this module.
    const native = (globalThis as Host).process?.getBuiltinModule?.('node:crypto')
    const maxmem = 2 * MAX_MEMORY_KIB * 1024
    return native && new Uint8Array(native.scryptSync(password, salt, dkLen, { N, r, p, maxmem }))
  } catch {
    // Workers refuse an N * r * p above 2^20.
    return undefined
  }
}

export const scryptKdf = /* @__PURE__ */ defineQueuedKdf('scrypt', (input: Input) => {
  const { password, salt, ...options } = input
  return deriveNatively(input) ?? scrypt(password, salt, options)
})
