import { deriveOffloaded } from '../../src/password/kdf.js'
import foreign from '../fixtures/foreign-hashes.json'
import spring from '../fixtures/password-hashes.json'

export const SPRING = spring.cases
export const FOREIGN = foreign.cases

export const madeBy = (program) => FOREIGN.filter(({ by }) => by.startsWith(program))
export const springCase = (id) => SPRING.find((found) => found.id === id && found.matches)

/** An `offload` that does the real work, and lists the functions that it was asked for. */
export function recorder() {
  const calls = []
  return {
    calls,
    derive(kdf, input) {
      calls.push(kdf)
      return deriveOffloaded(kdf, input)
    },
  }
}
