import { ConfigurationError } from '../../support/errors.js'
import { checkOptions } from '../../support/options.js'
import type { Access } from '../access.js'
import { Compiler, type ExpressionOptions } from './compile.js'
import { parse } from './parse.js'
import { MAX_LENGTH } from './tokens.js'

export type { PermissionEvaluator } from '../permission.js'
export type { ExpressionOptions }

/**
 * An access value from one of Spring's security expressions. It is parsed here, once, and never
 * passed to `eval`.
 *
 * @example
 * ['/users/{name}/**', expression("hasRole('ADMIN') or #name == authentication.name")]
 */
export function expression(text: string, options: ExpressionOptions = {}): Access {
  checkOptions('expression()', options, ['helpers', 'permissions', 'args'])
  if (typeof text !== 'string' || text.length > MAX_LENGTH) {
    throw new ConfigurationError('expression()', `takes text of at most ${MAX_LENGTH} characters.`)
  }
  const compiler = new Compiler(text, options)
  const access = compiler.condition(parse(text))
  const description = text.trim().replace(/\s+/g, ' ')
  return Object.assign(access, {
    description,
    needsClientIp: compiler.needsClientIp,
    needs: [...compiler.needs],
  })
}
