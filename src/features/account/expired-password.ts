import { html } from 'hono/html'
import { statusError } from '../../authentication/errors.js'
import type { FilterContext } from '../../chain/context.js'
import { takeSavedRequest } from '../../session/saved-request.js'
import { SecurityError } from '../../support/errors.js'
import { passwordStamp } from '../../users/stamp.js'
import type { User } from '../../users/user.js'
import { logInAnew, storePassword } from './change-password.js'
import { type AccountForm, button, newPasswordInput, usernameHint } from './form.js'
import type { Accounts } from './options.js'
import { checkNewPassword, samePasswordError } from './policy.js'

// The right but expired password earns a cookie that is good for one thing: replacing it.

const COOKIE = 'expired-password'
const LIFETIME_MS = 600_000
type Permit = readonly [username: string, stamp: string]

export async function permitChange({ cookies }: FilterContext, user: User): Promise<void> {
  const permit: Permit = [user.username, await passwordStamp(user)]
  await cookies.seal(COOKIE, permit, { expiresAt: Date.now() + LIFETIME_MS })
}

async function permittedUser({ cookies }: FilterContext, { users }: Accounts): Promise<User> {
  const [username, stamp] = (await cookies.open<Permit>(COOKIE))?.value ?? []
  const user = username ? await users.findUser(username) : undefined
  if (
    user &&
    statusError(user)?.code === 'credentials_expired' &&
    (await passwordStamp(user)) === stamp
  )
    return user
  throw new SecurityError(403, 'login_first', 'Sign in with your old password first.')
}

export function expiredPasswordForm(accounts: Accounts): AccountForm {
  return {
    path: accounts.urls.expiredPassword,
    title: (texts) => texts.changeTitle,
    inputs: async (security, texts) => html`<p>${texts.expiredQuestion}</p>
${usernameHint((await permittedUser(security, accounts)).username)}
${newPasswordInput(accounts, texts, 'newPassword', texts.newPasswordLabel)}
${button(texts.changeButton)}`,

    async submit(security, field) {
      const { passwords, policy } = accounts
      const user = await permittedUser(security, accounts)
      const next = field('newPassword')
      await checkNewPassword(policy, next, user.username)
      if (await passwords.matches(next, user.password ?? '')) throw samePasswordError()

      const hash = await passwords.encode(next)
      await storePassword(security, accounts, user.username, hash, user.password)
      security.cookies.discard(COOKIE)
      await logInAnew(security, accounts, user.username, hash)
      return { json: { name: user.username }, next: (await takeSavedRequest(security)) ?? '/' }
    },
  }
}
