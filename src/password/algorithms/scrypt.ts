import { type Bytes, utf8 } from '../../crypto/encoding.js'
import { equalBytes, randomBytes } from '../../crypto/primitives.js'
import { ConfigurationError } from '../../support/errors.js'
import { checkOptions, positiveInteger } from '../../support/options.js'
import { type HashAlgorithm, MAX_MEMORY_KIB, type StoredHash } from '../format.js'
import { withPepper } from '../pepper.js'
import { formatPhc, HASH_BYTES, hasFullLengths, parsePhc, SALT_BYTES } from './phc.js'
import { type ScryptCost, scryptKdf } from './scrypt-kdf.js'

export interface ScryptOptions {
  /** N, a power of two. The default is 16,384. */
  readonly cost?: number
  /** r. The default is 8. */
  readonly blockSize?: number
  /** p. The default is 5. */
  readonly parallelism?: number
}

const BLOCKS_PER_KIB = 8
const MAX_BLOCKS = 4_194_304
/** For r and p, which take memory of their own, whatever N is. */
const MAX_FACTOR = 64
const BLOCKS_PER_MS = 2000

const blocks = ({ N, r, p }: ScryptCost): number => N * r * p

export function scryptHash(cost: ScryptCost, salt: Bytes, hash: Bytes): StoredHash {
  const { N, r, p } = cost
  const memory = (N * r) / BLOCKS_PER_KIB
  return {
    effort: blocks(cost) / BLOCKS_PER_MS,
    tooCostly: memory > MAX_MEMORY_KIB || blocks(cost) > MAX_BLOCKS || Math.max(r, p) > MAX_FACTOR,
    matches: async (raw, derive) =>
      equalBytes(
        await derive(scryptKdf({ N, r, p, password: utf8(raw), salt, dkLen: hash.length })),
        hash,
      ),
  }
}

function parseOptions(options: ScryptOptions): ScryptCost {
  checkOptions('scrypt()', options, ['cost', 'blockSize', 'parallelism'])
  const { cost: N = 16_384, blockSize: r = 8, parallelism: p = 5 } = options
  positiveInteger('scrypt().blockSize', r, MAX_FACTOR)
  // RFC 7914 §2 keeps N below 2^(16r), and other libraries hold a hash to that.
  const maxN = Math.min(Math.floor((MAX_MEMORY_KIB * BLOCKS_PER_KIB) / r), 2 ** (16 * r - 1))
  if (!Number.isInteger(N) || N < 2 || N > maxN || (N & (N - 1)) !== 0) {
    throw new ConfigurationError(
      'scrypt().cost',
      `is ${N}. Give a power of two from 2 to ${maxN}, and raise parallelism for more work.`,
    )
  }
  positiveInteger('scrypt().parallelism', p, Math.min(MAX_FACTOR, Math.floor(MAX_BLOCKS / N / r)))
  return { N, r, p }
}

/**
 * scrypt (RFC 7914), by default at the one of OWASP's costs that takes 16 MiB. The one that is
 * usually quoted, N = 2^17, would take all of an isolate's memory.
 *
 * @example
 * passwordEncoder({ algorithm: scrypt() })
 */
export function scrypt(options: ScryptOptions = {}): HashAlgorithm {
  const wanted = parseOptions(options)

  return withPepper({
    effort: blocks(wanted) / BLOCKS_PER_MS,
    read(encoded) {
      const phc = parsePhc(encoded, ['ln', 'r', 'p'])
      if (phc?.id !== 'scrypt' || phc.version !== undefined) return undefined
      const { ln, r, p } = phc.parameters
      const cost = { N: 2 ** ln, r, p }
      const isStrong = cost.N * r >= wanted.N * wanted.r && blocks(cost) >= blocks(wanted)
      return { ...scryptHash(cost, phc.salt, phc.hash), current: isStrong && hasFullLengths(phc) }
    },
    async hash(raw, derive) {
      const salt = randomBytes(SALT_BYTES)
      const hash = await derive(
        scryptKdf({ ...wanted, password: utf8(raw), salt, dkLen: HASH_BYTES }),
      )
      return formatPhc(`$scrypt$ln=${Math.log2(wanted.N)},r=${wanted.r},p=${wanted.p}`, salt, hash)
    },
  })
}
