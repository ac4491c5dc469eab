import type { FilterContext } from '../chain/context.js'
import { AuthenticationError } from '../support/errors.js'
import type { Optional } from '../support/types.js'
import type { Credentials, Identity } from './authentication.js'
import { AccountStatusError } from './errors.js'

export interface AuthenticationProvider {
  /** The type of credentials that it checks, such as `password`. */
  readonly type: string
  /** Gives the identity, throws an `AuthenticationError`, or returns nothing to abstain. */
  authenticate(credentials: Credentials, security: FilterContext): Optional<Identity | null>
}

export interface AuthenticationManager {
  /** Gives the identity or throws. */
  authenticate(credentials: Credentials, security: FilterContext): Promise<Identity>
}

const NO_PROVIDER = 'provider_not_found'

/** Only a plain refusal lets the search go on. An account's status or an outage ends it. */
function asRefusal(error: unknown): AuthenticationError {
  if (error instanceof AuthenticationError && !(error instanceof AccountStatusError)) return error
  throw error
}

/**
 * Asks the providers in turn, as Spring's ProviderManager does. The first identity wins, even
 * after another provider has refused. Without one the parent is asked, and then the last refusal
 * is thrown.
 */
export function authenticationManager(
  providers: readonly AuthenticationProvider[],
  parent?: AuthenticationManager,
): AuthenticationManager {
  return {
    async authenticate(credentials, security) {
      let refusal: AuthenticationError | undefined
      for (const provider of providers) {
        if (provider.type !== credentials.type) continue
        try {
          const identity = await provider.authenticate(credentials, security)
          if (identity) return identity
        } catch (error) {
          refusal = asRefusal(error)
        }
      }
      try {
        if (parent) return await parent.authenticate(credentials, security)
      } catch (error) {
        const parentRefusal = asRefusal(error)
        if (parentRefusal.code !== NO_PROVIDER) refusal = parentRefusal
      }
      throw refusal ?? new AuthenticationError(NO_PROVIDER, 'The credentials were not accepted.')
    },
  }
}
