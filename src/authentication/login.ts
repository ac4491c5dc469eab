import type { FilterContext, LoginOptions } from '../chain/context.js'
import type { Login } from '../chain/feature.js'
import { SecurityError } from '../support/errors.js'
import { orUnavailable } from '../support/log.js'
import { required } from '../support/options.js'
import { cleanUsername, MAX_USERNAME_LENGTH } from '../users/username.js'
import {
  type Authentication,
  type Credentials,
  createAuthentication,
  type Identity,
  identityOf,
} from './authentication.js'
import { BadCredentialsError, statusError } from './errors.js'

/** The step that every way of logging in ends in. */
async function complete(
  security: FilterContext,
  identity: Identity,
  options: LoginOptions,
): Promise<void> {
  const { mechanism = 'app', factor, stateless = false } = options
  if (typeof identity.name !== 'string' || !identity.name) {
    throw new TypeError('Edgeward: an identity needs a `name`.')
  }
  const refusal = identity.user && statusError(identity.user)
  if (refusal) throw refusal

  const factors = factor ? { [factor]: Date.now() } : {}
  const auth = createAuthentication(identity, { level: 'full', mechanism, factors })
  const login: Login = { auth, user: identity.user }
  if (!stateless) for (const feature of security.features) await feature.onLogin?.(security, login)
  security.setAuth(auth)
  security.emit({ type: 'authentication.success', name: auth.name, mechanism })
}

async function attempt(
  security: FilterContext,
  identify: () => Promise<Identity>,
  options: LoginOptions,
  typedName?: string,
): Promise<Authentication> {
  try {
    await complete(security, await identify(), options)
    return security.auth
  } catch (error) {
    if (error instanceof SecurityError) {
      security.emit({
        type: 'authentication.failure',
        name: 'account' in error && typeof error.account === 'string' ? error.account : undefined,
        typedName:
          typeof typedName === 'string' ? typedName.slice(0, MAX_USERNAME_LENGTH) : undefined,
        mechanism: options.mechanism ?? 'app',
        code: error.code,
      })
    }
    throw error
  }
}

export function loginWith(
  security: FilterContext,
  credentials: Credentials,
  check: (credentials: Credentials, security: FilterContext) => Promise<Identity>,
  options: LoginOptions,
): Promise<Authentication> {
  const { type, username, password = '', token = '', details } = credentials
  const identify = async (): Promise<Identity> => {
    const ask = (): Promise<Identity> => check(credentials, security)
    const identity = await orUnavailable('an authentication provider', ask, [password, token])
    return identity.details || !details ? identity : { ...identity, details }
  }
  return attempt(security, identify, { factor: type, ...options }, username)
}

export function loginAs(
  security: FilterContext,
  who: string | Identity,
  options: LoginOptions,
): Promise<Authentication> {
  const identify = async (): Promise<Identity> => {
    if (typeof who !== 'string') return who
    const users = required(security.services.users, 'users', 'loginAs() with a name')
    const name = cleanUsername(who)
    const user = name && (await orUnavailable('the user service', () => users.findUser(name, {})))
    if (!user) throw new BadCredentialsError()
    return identityOf(user)
  }
  return attempt(security, identify, options)
}
