import { html } from 'hono/html'
import type { FilterContext } from '../../chain/context.js'
import { fill } from '../../pages/layout.js'
import { AuthenticationError, SecurityError } from '../../support/errors.js'
import type { User } from '../../users/user.js'
import { usernameKey } from '../../users/username.js'
import { type AccountForm, button } from './form.js'
import { openLink, sendLink } from './links.js'
import type { Accounts } from './options.js'

/** The caller's own record, if its address has yet to be verified. */
async function unverifiedCaller({ auth }: FilterContext, { users }: Accounts): Promise<User> {
  if (auth.level === 'anonymous') throw new AuthenticationError()
  const user = await users.findUser(auth.name)
  if (user?.email && !user.emailVerified && usernameKey(user.username) === auth.accountId)
    return user
  throw new SecurityError(
    409,
    'nothing_to_verify',
    'This account has no address that needs confirming.',
  )
}

/** With a token it confirms an address, and without one it sends the caller a new link. */
export function verifyEmailForm(accounts: Accounts): AccountForm {
  const path = accounts.urls.verifyEmail
  return {
    path,
    title: (texts) => texts.verifyTitle,
    done: (texts, word) => (word === 'sent' ? texts.resendDone : texts.verifyDone),

    async inputs(security, texts, field) {
      const token = field('token')
      if (!token) {
        await unverifiedCaller(security, accounts)
        return html`<p>${texts.resendQuestion}</p>${button(texts.resendButton)}`
      }
      const { user } = await openLink(security, accounts, 'verifyEmail', token)
      return html`<p>${fill(texts.verifyQuestion, { name: user.username })}</p>
<input type="hidden" name="token" value="${token}">${button(texts.verifyButton)}`
    },

    async submit(security, field) {
      if (!field('token')) {
        const user = await unverifiedCaller(security, accounts)
        security.inBackground('sending a link', () =>
          sendLink(security, accounts, 'verifyEmail', user),
        )
        return { status: 202, next: `${path}?done=sent` }
      }
      const { user, spend } = await openLink(security, accounts, 'verifyEmail', field('token'))
      await spend()
      await accounts.users.verifyEmail(user.username, user.email ?? '')
      security.emit({ type: 'account.emailVerified', name: user.username })
      return { json: { name: user.username } }
    },
  }
}
