import * as noble from '@noble/hashes/argon2.js'
import { type Bytes, utf8 } from '../../crypto/encoding.js'
import { equalBytes, randomBytes } from '../../crypto/primitives.js'
import { ConfigurationError } from '../../support/errors.js'
import { checkOptions, positiveInteger } from '../../support/options.js'
import { type HashAlgorithm, type HashFormat, MAX_MEMORY_KIB, type OwnHash } from '../format.js'
import { defineQueuedKdf } from '../kdf.js'
import { withPepper } from '../pepper.js'
import { formatPhc, HASH_BYTES, hasFullLengths, parsePhc, SALT_BYTES } from './phc.js'

export interface Argon2idOptions {
  /** In KiB, up to 65,536. The default is 19,456. */
  readonly memory?: number
  /** Passes over the memory. The default is 2. */
  readonly iterations?: number
  /** Lanes, which run one after the other. The default is 1. */
  readonly parallelism?: number
}

const MAX_BLOCKS = 655_360
const MAX_LANES = 64
const BLOCKS_PER_MS = 230
// RFC 9106 §3.1.
const VERSION = 19
const MIN_KIB_PER_LANE = 8
const MIN_SALT_BYTES = 8
/** The version from before hashes named theirs. */
const FIRST_VERSION = 16

type Cost = Readonly<Record<'m' | 't' | 'p', number>>

interface Input extends Cost {
  readonly type: 'argon2id' | 'argon2i' | 'argon2d'
  readonly version: number
  readonly password: Bytes
  readonly salt: Bytes
  readonly dkLen: number
}

const argon2 = /* @__PURE__ */ defineQueuedKdf(
  'argon2',
  ({ type, password, salt, ...options }: Input) =>
    ({ argon2id: noble.argon2id, argon2i: noble.argon2i, argon2d: noble.argon2d })[type](
      password,
      salt,
      options,
    ),
)

function read(encoded: string, wanted?: Cost): OwnHash | undefined {
  const phc = parsePhc(encoded, ['m', 't', 'p'])
  if (!phc) return undefined
  const { id: type, version = FIRST_VERSION, parameters, salt, hash } = phc
  const { m, t, p } = parameters
  if (type !== 'argon2id' && type !== 'argon2i' && type !== 'argon2d') return undefined
  if (version !== VERSION && version !== FIRST_VERSION) return undefined
  if (m < MIN_KIB_PER_LANE * p || salt.length < MIN_SALT_BYTES) return undefined
  const isStrong = !!wanted && m >= wanted.m && m * t >= wanted.m * wanted.t
  return {
    effort: (m * t) / BLOCKS_PER_MS,
    tooCostly: m > MAX_MEMORY_KIB || m * t > MAX_BLOCKS || p > MAX_LANES,
    current: isStrong && type === 'argon2id' && version === VERSION && hasFullLengths(phc),
    async matches(raw, derive) {
      const password = utf8(raw)
      const derivation = argon2({ type, version, m, t, p, password, salt, dkLen: hash.length })
      return equalBytes(await derive(derivation), hash)
    },
  }
}

/** Argon2id, Argon2i and Argon2d hashes in the PHC string format, `$argon2id$v=19$...`. */
export const argon2Hashes: HashFormat = { read }

/**
 * Argon2id (RFC 9106), by default at OWASP's cost.
 *
 * @example
 * passwordEncoder({ algorithm: argon2id() })
 */
export function argon2id(options: Argon2idOptions = {}): HashAlgorithm {
  checkOptions('argon2id()', options, ['memory', 'iterations', 'parallelism'])
  const { memory: m = 19_456, iterations: t = 2, parallelism: p = 1 } = options
  positiveInteger('argon2id().memory', m, MAX_MEMORY_KIB)
  positiveInteger('argon2id().iterations', t, Math.floor(MAX_BLOCKS / m))
  positiveInteger('argon2id().parallelism', p, MAX_LANES)
  if (m < MIN_KIB_PER_LANE * p) {
    throw new ConfigurationError(
      'argon2id().memory',
      `is ${m} KiB. Give at least ${MIN_KIB_PER_LANE} for each lane of parallelism.`,
    )
  }

  return withPepper({
    effort: (m * t) / BLOCKS_PER_MS,
    read: (encoded) => read(encoded, { m, t, p }),
    async hash(raw, derive) {
      const salt = randomBytes(SALT_BYTES)
      const input = { version: VERSION, m, t, p, password: utf8(raw), salt, dkLen: HASH_BYTES }
      const hash = await derive(argon2({ type: 'argon2id', ...input }))
      return formatPhc(`$argon2id$v=${VERSION}$m=${m},t=${t},p=${p}`, salt, hash)
    },
  })
}
