import type { FilterContext } from '../chain/context.js'
import type { Feature } from '../chain/feature.js'
import { fromBase64, fromUtf8 } from '../crypto/encoding.js'
import { credentialsFor } from '../http/authorization.js'
import { isBrowserScript } from '../http/client.js'
import { AuthenticationError, ConfigurationError } from '../support/errors.js'
import { checkOptions } from '../support/options.js'
import { passwordLogin } from './password-login.js'

export interface HttpBasicOptions {
  /** The default is `Realm`. */
  readonly realm?: string
}

/** Room for the longest name and password, at four bytes a character. */
const MAX_ENCODED_LENGTH = 8192

/** RFC 7617 §2. */
async function authenticate(security: FilterContext, encoded: string): Promise<undefined> {
  const bytes = encoded.length <= MAX_ENCODED_LENGTH ? fromBase64(encoded) : undefined
  const [, username, password] = /^([^:]*):(.*)$/s.exec((bytes && fromUtf8(bytes)) ?? '') ?? []
  if (username === undefined || password === undefined) {
    const code = 'malformed_credentials'
    security.emit({
      type: 'authentication.failure',
      name: undefined,
      typedName: undefined,
      mechanism: 'basic',
      code,
    })
    throw new AuthenticationError(
      code,
      'Basic credentials are "name:password" in UTF-8, as base64.',
    )
  }
  await security.login({ username, password }, { mechanism: 'basic', stateless: true })
}

/** HTTP Basic in UTF-8. It makes no session, and wrong credentials get 401 even on a public URL. */
export function httpBasic(options: HttpBasicOptions = {}): Feature {
  checkOptions('httpBasic()', options, ['realm'])
  const { realm = 'Realm' } = options
  if (!/^[ -~]+$/.test(realm))
    throw new ConfigurationError('httpBasic().realm', 'must be ASCII text.')
  const challenge = `Basic realm="${realm.replace(/["\\]/g, '\\$&')}", charset="UTF-8"`

  return {
    name: 'httpBasic',
    brings: [passwordLogin()],
    setup: () => ({
      filters: {
        credentials(security) {
          const encoded = credentialsFor('basic', security.request)
          return encoded === undefined ? undefined : authenticate(security, encoded)
        },
      },
      // For a script's fetch, the challenge would open the browser's own password dialog.
      challenge: ({ request }, { status }) =>
        status === 401 && !isBrowserScript(request) ? challenge : undefined,
    }),
  }
}
