import type { FilterContext, LoginOptions } from '../chain/context.js'
import type { Login } from '../chain/feature.js'
import { AuthenticationError, SecurityError } from '../support/errors.js'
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
import { AccountStatusError, BadCredentialsError, statusError } from './errors.js'
import type { AuthenticationManager } from './manager.js'

/** What logging in needs of the request's chain. */
interface Gate {
  readonly manager: AuthenticationManager
  readonly anonymous: Authentication
}

/** The step that every way of logging in ends in: account checks, then each feature's work. */
async function complete(
  security: FilterContext,
  chain: Gate,
  identify: () => Promise<Identity>,
  options: LoginOptions,
): Promise<Authentication> {
  const { mechanism = 'app', factor, stateless, series } = options
  const startedAt = Date.now()
  const identity = await identify()
  if (typeof identity.name !== 'string' || !identity.name) {
    throw new TypeError('Edgeward: an identity needs a `name`.')
  }
  // A rule that compares `auth.name` would open this account to every visitor.
  if (identity.name === chain.anonymous.name) throw new AccountStatusError('account_disabled')
  const { user } = identity
  const refusal = user && statusError(user)
  if (refusal) throw refusal

  const factors = factor ? { [factor]: Date.now() } : {}
  const auth = createAuthentication(identity, {
    level: series ? 'remembered' : options.delegated ? 'delegated' : 'full',
    mechanism,
    factors,
  })
  const login: Login = { auth, user, startedAt, series }
  if (options.persist) await options.persist(login)
  else if (!stateless)
    for (const feature of security.features) await feature.onLogin?.(security, login)
  return auth
}

function admit(security: FilterContext, auth: Authentication): Authentication {
  security.setAuth(auth)
  security.emit({ type: 'authentication.success', name: auth.name, mechanism: auth.mechanism })
  return security.auth
}

function reportFailure(
  security: FilterContext,
  error: unknown,
  options: LoginOptions,
  typed?: unknown,
): never {
  if (error instanceof SecurityError) {
    security.emit({
      type: 'authentication.failure',
      name: error instanceof AuthenticationError ? error.account : undefined,
      typedName: typeof typed === 'string' ? typed.slice(0, MAX_USERNAME_LENGTH) : undefined,
      mechanism: options.mechanism ?? 'app',
      code: error.code,
    })
  }
  throw error
}

/** Runs `proceed` inside every feature's `aroundCredentials`, the first feature outermost. */
function guarded<T>(
  security: FilterContext,
  credentials: Credentials,
  options: LoginOptions,
  proceed: () => Promise<T>,
): Promise<T> {
  const attempt = { credentials, options }
  const outermost = security.features.reduceRight(
    (inner, { aroundCredentials: around }) =>
      around ? () => around(security, attempt, inner) : inner,
    proceed,
  )
  return outermost().catch((error) => reportFailure(security, error, options, credentials.username))
}

async function ask(
  security: FilterContext,
  chain: Gate,
  credentials: Credentials,
): Promise<Identity> {
  const { password = '', token = '', details } = credentials
  const authenticate = (): Promise<Identity> => chain.manager.authenticate(credentials, security)
  const identity = await orUnavailable('an authentication provider', authenticate, [
    password,
    token,
  ])
  return identity.details || !details ? identity : { ...identity, details }
}

export function checkCredentials(
  security: FilterContext,
  chain: Gate,
  credentials: Credentials,
  options: LoginOptions,
): Promise<Identity> {
  return guarded(security, credentials, { ...options, stateless: true }, () =>
    ask(security, chain, credentials),
  )
}

export async function loginWith(
  security: FilterContext,
  chain: Gate,
  credentials: Credentials,
  options: LoginOptions,
): Promise<Authentication> {
  const login = (): Promise<Authentication> =>
    complete(security, chain, () => ask(security, chain, credentials), {
      factor: credentials.type,
      ...options,
    })
  return admit(security, await guarded(security, credentials, options, login))
}

export async function loginAs(
  security: FilterContext,
  chain: Gate,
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
  const auth = await complete(security, chain, identify, options).catch((error) =>
    reportFailure(security, error, options),
  )
  return admit(security, auth)
}

export async function logOut(security: FilterContext): Promise<void> {
  const { name, level } = security.auth
  for (const feature of security.features) await feature.onLogout?.(security)
  for (const feature of security.features) await feature.afterLogout?.(security)
  security.setAuth(undefined)
  if (level !== 'anonymous') security.emit({ type: 'logout', name })
}
