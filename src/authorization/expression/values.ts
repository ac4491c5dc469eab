import type { Authentication } from '../../authentication/authentication.js'
import type { Comparison } from './parse.js'

// What an expression can do to a value. Whatever is not plainly meaningful throws, and so denies:
// a missing property must not equal another missing one, nor a mismatch make `!=` true.

export const FORBIDDEN_NAMES = ['__proto__', 'constructor', 'prototype']

/** Own properties alone, and no function, so that nothing leads to a prototype or a global. */
export function property(object: unknown, name: string, optional: boolean): unknown {
  const value =
    typeof object === 'object' && object && Object.hasOwn(object, name)
      ? Reflect.get(object, name)
      : undefined
  if (value !== undefined && typeof value !== 'function') return value
  if (optional) return null
  throw new TypeError(`There is no property "${name}". Write ?.${name} if it may be missing.`)
}

/** A path's variables are text, so text that spells a number meets a number as one. */
const beside = (value: unknown, other: unknown): unknown =>
  typeof other === 'number' && typeof value === 'string' && /^-?\d{1,15}(?:\.\d+)?$/.test(value)
    ? Number(value)
    : value

export function compare(operator: Comparison, left: unknown, right: unknown): boolean {
  const [a, b] = [beside(left, right), beside(right, left)] as [number, number]
  const isEquality = operator === '==' || operator === '!='
  const isNullTest = isEquality && (left === null || right === null)
  if (
    !isNullTest &&
    (typeof a !== typeof b || !['string', 'number', 'boolean'].includes(typeof a))
  ) {
    throw new TypeError(`${operator} cannot compare ${typeof left} with ${typeof right}.`)
  }
  if (isEquality) return (a === b) === (operator === '==')
  return { '<': a < b, '<=': a <= b, '>': a > b, '>=': a >= b }[operator]
}

function text(value: unknown): string {
  if (typeof value === 'string') return value
  throw new TypeError(`Text is expected, not ${typeof value}.`)
}

/** The only methods that can be called on a value, by their number of arguments. */
export const METHODS: ReadonlyMap<
  string,
  readonly [arity: number, (object: unknown, argument: unknown) => unknown]
> = new Map([
  [
    'contains',
    [
      1,
      (object, item) =>
        Array.isArray(object)
          ? object.some((own) => beside(own, item) === beside(item, own))
          : text(object).includes(text(item)),
    ],
  ],
  ['startsWith', [1, (object, start) => text(object).startsWith(text(start))]],
  ['endsWith', [1, (object, end) => text(object).endsWith(text(end))]],
  ['equals', [1, (object, other) => compare('==', object, other)]],
  ['size', [0, (object) => (Array.isArray(object) ? object : text(object)).length]],
])

/** The user's attributes, under the names that Spring's principal has. */
export function principalOf({ name, authorities, attributes, claims }: Authentication): object {
  return { ...attributes, username: name, name, authorities, claims }
}
