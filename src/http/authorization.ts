import { ConfigurationError } from '../support/errors.js'

/** What follows the scheme in `Authorization`, if it names this one (in lower case). RFC 9110 §11.4. */
export function credentialsFor(scheme: string, { headers }: Request): string | undefined {
  const header = headers.get('authorization')
  if (header?.slice(0, scheme.length).toLowerCase() !== scheme) return undefined
  const rest = header.slice(scheme.length)
  return rest === '' || rest[0] === ' ' || rest[0] === '\t' ? rest.trim() : undefined
}

export function parseHeaderName(option: string, name: string): string {
  if (typeof name === 'string' && /^[\w-]+$/.test(name)) return name
  throw new ConfigurationError(option, 'must be the name of a header.')
}
