import { env } from 'cloudflare:workers'
import { requestAs, requestWithClaims, runAs, testClient } from 'edgeward/testing'
import { expect, it } from 'vitest'
import app from './index.js'
import { notesIn } from './notes.js'

const password = crypto.randomUUID()
const demoEnv = {
  ...env,
  ORIGIN: 'http://localhost',
  MAX_SESSIONS: '5',
  EDGEWARD_SECRET: crypto.randomUUID(),
  DEMO_USER_PASSWORD: password,
}
const send = (request) => app.fetch(request, demoEnv)

it('opens the admin area to administrators alone', async () => {
  expect((await send(requestAs({ roles: ['ADMIN'] }, '/admin'))).status).toBe(200)
  expect((await send(requestAs({ roles: ['USER'] }, '/admin'))).status).toBe(403)
})

it("names a token's subject", async () => {
  const response = await send(requestWithClaims({ sub: 'svc' }, '/api/me'))
  expect(await response.json()).toMatchObject({ name: 'svc' })
})

it('lets only its author share or delete a note', async () => {
  const notes = notesIn(env.DB)
  const as = (name, work) => runAs({ name, roles: ['USER'] }, work)
  await as('ann', () => notes.add('Private'))
  const [{ id }] = await as('ann', notes.list)
  expect(await as('bob', notes.list)).toEqual([])
  await expect(as('bob', () => notes.share(id, 'bob'))).rejects.toMatchObject({ status: 403 })
  await expect(as('bob', () => notes.remove(id))).rejects.toMatchObject({ status: 403 })
})

it('logs in by form', async () => {
  const browser = testClient(send)
  await browser.login({ username: 'user', password })
  expect(await (await browser.fetch('/notes')).text()).toContain('The notes that user may read')
})
