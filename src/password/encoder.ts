import type { Bytes } from '../crypto/encoding.js'
import { parseSecrets } from '../crypto/keys.js'
import { SecurityError } from '../support/errors.js'
import { checkOptions, positiveInteger } from '../support/options.js'
import {
  DEFAULT_ITERATIONS,
  encodeChain,
  MAX_ITERATIONS,
  matchesChain,
  parseChain,
  pepperId,
} from './pbkdf2-chain.js'
import { isPossiblePassword, MAX_PASSWORD_LENGTH, type PasswordEncoder } from './types.js'

export interface PasswordEncoderOptions {
  /** PBKDF2 iterations in all. The default, 600,000, is OWASP's figure. */
  readonly iterations?: number
  /** A secret of 32 bytes or more that is kept out of the database, or `[current, ...previous]`. */
  readonly pepper?: string | readonly string[]
}

/**
 * The default encoder: PBKDF2-HMAC-SHA256 on Web Crypto, within the limits of production Workers.
 *
 * @example
 * const hash = await passwordEncoder().encode('correct horse battery staple')
 */
export function passwordEncoder(
  options: PasswordEncoderOptions = {},
): PasswordEncoder & { needsUpgrade(encoded: string): boolean } {
  checkOptions('passwordEncoder()', options, ['iterations', 'pepper'])
  const { iterations = DEFAULT_ITERATIONS } = options
  positiveInteger('passwordEncoder().iterations', iterations, MAX_ITERATIONS)
  // A key that is present but undefined is a secret that was never set, not a wish for none.
  const peppers =
    'pepper' in options ? parseSecrets('passwordEncoder().pepper', options.pepper ?? '') : []

  async function findPepper(id: string): Promise<Bytes | undefined> {
    for (const pepper of peppers) if ((await pepperId(pepper)) === id) return pepper
    return undefined
  }

  return {
    async encode(raw) {
      if (!isPossiblePassword(raw)) {
        throw new SecurityError(
          400,
          'invalid_password',
          `A password has 1 to ${MAX_PASSWORD_LENGTH} characters.`,
        )
      }
      return encodeChain(raw, iterations, peppers[0])
    },

    async matches(raw, encoded) {
      if (!isPossiblePassword(raw)) return false
      const stored = parseChain(String(encoded))
      const pepper = stored?.pepperId ? await findPepper(stored.pepperId) : undefined
      if (stored && (pepper || !stored.pepperId)) return matchesChain(raw, stored, pepper)

      console.error('Edgeward: a stored password is not a hash that this encoder can check.')
      // A quick refusal would show that the account exists.
      await encodeChain(raw, iterations)
      return false
    },

    needsUpgrade(encoded) {
      const stored = parseChain(String(encoded))
      return !stored || stored.iterations < iterations || (peppers.length > 0 && !stored.pepperId)
    },
  }
}
