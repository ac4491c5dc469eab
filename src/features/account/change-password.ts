import { html } from 'hono/html'
import { accountIdOf, identityOf } from '../../authentication/authentication.js'
import type { FilterContext } from '../../chain/context.js'
import { welcomeOwner } from '../../protection/lockout/index.js'
import { AuthenticationError, SecurityError } from '../../support/errors.js'
import type { Details, User } from '../../users/user.js'
import { type AccountForm, button, newPasswordInput, usernameHint } from './form.js'
import type { Accounts } from './options.js'
import { checkNewPassword, samePasswordError } from './policy.js'

/** Stores a new hash. That ends every session and token of the account, the caller's included. */
export async function storePassword(
  security: FilterContext,
  { users }: Accounts,
  { username }: User,
  hash: string,
): Promise<void> {
  await users.changePassword(username, hash)
  security.emit({ type: 'account.passwordChanged', name: username })
  await welcomeOwner(security, username)
}

/** Gives the caller, who has just shown the old password, a session under the new one. */
export async function logInAnew(
  security: FilterContext,
  { users }: Accounts,
  username: string,
  details?: Details,
): Promise<void> {
  const user = await users.findUser(username)
  if (user)
    await security.loginAs(identityOf(user, details), {
      mechanism: 'changePassword',
      factor: 'password',
    })
}

/** The caller's own record. The check counts towards lockout, so a stolen session cannot guess. */
async function proveCurrent(security: FilterContext, password: string): Promise<User> {
  const { name: username, details, accountId } = security.auth
  const identity = await security
    .check({ type: 'password', username, password, details }, { mechanism: 'changePassword' })
    .catch((error) => {
      if (error instanceof AuthenticationError) return undefined
      throw error
    })
  // Another provider's namesake must not be able to set this user's password.
  if (identity?.user && accountIdOf(identity) === accountId) return identity.user
  throw new SecurityError(400, 'wrong_password', 'The current password is incorrect.')
}

export function changePasswordForm(accounts: Accounts): AccountForm {
  return {
    path: accounts.urls.changePassword,
    authenticated: true,
    title: (texts) => texts.changeTitle,
    done: (texts) => texts.changeDone,
    inputs: ({ auth }, texts) => html`${usernameHint(auth.name)}
<label>${texts.currentPasswordLabel}
<input name="currentPassword" type="password" autocomplete="current-password" required autofocus></label>
${newPasswordInput(accounts, texts, 'newPassword', texts.newPasswordLabel)}
${button(texts.changeButton)}`,

    async submit(security, field) {
      const [current, next] = [field('currentPassword'), field('newPassword')]
      const user = await proveCurrent(security, current)
      await checkNewPassword(accounts.policy, next, user.username)
      if (next.normalize() === current.normalize()) throw samePasswordError()

      await storePassword(security, accounts, user, await accounts.passwords.encode(next))
      if (security.sessionId)
        await logInAnew(security, accounts, user.username, security.auth.details)
      return {}
    },
  }
}
