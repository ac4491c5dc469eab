import { afterAll, expect, it } from 'vitest'
import { bundle, startWorkerd } from './support/workerd.ts'

const workerd = startWorkerd(await bundle('test/miniflare/support/decorated.ts'))
afterAll(() => workerd.dispose())
const DENIED = 'access_denied'

it.each([
  [{ name: 'ann', roles: ['USER'] }, [['ann'], 'ann is Ann', 'ann', [1]]],
  [{ name: 'bob', roles: ['USER'] }, [['bob'], DENIED, DENIED, [1]]],
  [{ name: 'ann', roles: [] }, [DENIED, 'ann is Ann', 'ann', DENIED]],
  [{}, [DENIED, DENIED, DENIED, DENIED]],
])('decorated methods answer an RPC call as %j', async (caller, answers) => {
  const response = await fetch(await workerd.ready, {
    method: 'POST',
    body: JSON.stringify(caller),
  })
  expect(await response.json()).toEqual(answers)
})
