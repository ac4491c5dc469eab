import { mkdirSync, rmSync, writeFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { expect, it, onTestFinished } from 'vitest'
import { ROOT, run, scratch } from './support/processes.ts'

it.each([
  [
    { 'http/a.ts': "import type {\n  B,\n} from '../chain/b.js'" },
    'http/a.ts imports upwards from chain/b.ts',
  ],
  [
    { 'chain/a.ts': "import { b } from './b.js'", 'chain/b.ts': "export * from './a.js'" },
    'cycle: chain/',
  ],
  [{ 'chain/a.ts': "import { env } from 'cloudflare:workers'" }, 'outside platform/'],
  [{ 'misc/a.ts': '' }, 'is in no layer'],
])('the import check fails on %j', async (files, message) => {
  const root = scratch()
  onTestFinished(() => rmSync(root, { recursive: true }))
  for (const [name, text] of Object.entries(files)) {
    mkdirSync(dirname(join(root, name)), { recursive: true })
    writeFileSync(join(root, name), text)
  }
  const check = run(ROOT, process.execPath, 'scripts/check-imports.ts', root)
  await expect(check).rejects.toMatchObject({ code: 1, stdout: expect.stringContaining(message) })
})
