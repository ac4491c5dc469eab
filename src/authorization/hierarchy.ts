import { ConfigurationError } from '../support/errors.js'
import { toList } from '../support/options.js'

/** Gives the authorities together with all that they include. */
export type RoleHierarchy = (authorities: readonly string[]) => readonly string[]

function parseEdges(text: string): Map<string, string[]> {
  const edges = new Map<string, string[]>()
  for (const line of text.split(/[\r\n]+/).filter((line) => line.trim())) {
    const names = line.split('>').map((name) => name.trim())
    if (names.length < 2 || names.includes('')) {
      throw new ConfigurationError(
        'roleHierarchy',
        `has the line "${line.trim()}". Write ROLE_A > ROLE_B.`,
      )
    }
    for (const [i, lower] of names.slice(1).entries()) {
      const higher = names[i] ?? ''
      edges.set(higher, [...(edges.get(higher) ?? []), lower])
    }
  }
  return edges
}

/** Parses lines such as `ROLE_ADMIN > ROLE_STAFF > ROLE_USER`. */
export function parseHierarchy(lines: string | readonly string[]): RoleHierarchy {
  const edges = parseEdges(toList(lines).join('\n'))
  // A Set's iterator also visits what is added on the way.
  const reach = (start: readonly string[]): Set<string> => {
    const reached = new Set(start)
    for (const name of reached) for (const lower of edges.get(name) ?? []) reached.add(lower)
    return reached
  }

  for (const [name, lower] of edges) {
    if (reach(lower).has(name)) {
      throw new ConfigurationError(
        'roleHierarchy',
        `has a cycle: ${name} includes itself. Remove a link.`,
      )
    }
  }
  return (authorities) =>
    authorities.some((name) => edges.has(name)) ? [...reach(authorities)] : [...authorities]
}
