import { expect, it } from 'vitest'
import { BoundedCache } from '../../src/support/cache.js'

it('drops the oldest entries once their weight passes the capacity', () => {
  const cache = new BoundedCache(100)
  for (const key of ['a', 'b', 'a', 'c']) cache.set(key, key, 40)
  expect(['a', 'b', 'c'].map((key) => cache.get(key))).toEqual(['a', undefined, 'c'])
  cache.set('huge', 1, 101)
  expect(cache.get('huge')).toBeUndefined()
})
