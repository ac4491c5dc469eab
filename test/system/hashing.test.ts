import { join } from 'node:path'
import { gzipSync } from 'node:zlib'
import { build } from 'esbuild'
import { convertV4MiniflareOptions, Miniflare } from 'miniflare'
import { afterAll, describe, expect, it, onTestFinished } from 'vitest'
import { startWorkerd } from '../miniflare/support/workerd.ts'
import { FOREIGN, SPRING } from '../password/support.ts'
import { HASHING_SCRIPT } from './support/hashing-script.ts'
import { ROOT } from './support/processes.ts'

async function minified(contents) {
  const { outputFiles, metafile } = await build({
    stdin: { contents, resolveDir: join(ROOT, 'src') },
    bundle: true,
    minify: true,
    format: 'esm',
    write: false,
    metafile: true,
    external: ['cloudflare:*', 'node:*'],
  })
  const inputs = Object.entries(Object.values(metafile.outputs)[0].inputs)
  const files = inputs.filter(([, { bytesInOutput }]) => bytesInOutput > 0).map(([file]) => file)
  return { text: outputFiles[0].text, files }
}

describe('a bundle', () => {
  const LIBRARIES = {
    argon2: '@noble/hashes/argon2.js',
    bcrypt: 'bcryptjs/index.js',
    scrypt: '@noble/hashes/scrypt.js',
  }

  it.each([
    ['argon2id', ['argon2']],
    ['argon2Hashes', ['argon2']],
    ['bcrypt', ['bcrypt']],
    ['scrypt', ['scrypt']],
    ['betterAuthHashes', ['scrypt']],
    ['djangoHashes', []],
    ['springHashes', ['argon2', 'bcrypt', 'scrypt']],
  ])('with %s holds of the heavy hashes only %j', async (name, expected) => {
    const { files } = await minified(`export { passwordEncoder, ${name} } from './password'`)
    const held = Object.keys(LIBRARIES).filter((key) =>
      files.some((file) => file.endsWith(LIBRARIES[key])),
    )
    expect(held).toEqual(expected)
  })

  it('with form login and offloading holds no hash library', async () => {
    const { files } = await minified(`
      export { formLogin, security } from './index'
      export { passwordEncoder } from './password'
      export { durableHashing, SecurityStore } from './platform/cloudflare'`)
    expect(files).toContain('src/password/encoder.ts')
    expect(files.filter((file) => /@noble|bcryptjs|foreign/.test(file))).toEqual([])
  })

  it('of the default encoder is under 3 KiB gzipped', async () => {
    const { text } = await minified(`export { passwordEncoder } from './password'`)
    expect(gzipSync(text).length).toBeLessThan(3 * 1024)
  })
})

async function post(workerd, body) {
  const front = await workerd.getWorker('front')
  return front.fetch('http://localhost/', { method: 'POST', body: JSON.stringify(body) })
}

describe('a Worker whose objects run in an isolate that serves no request', () => {
  const workerd = startWorkerd(HASHING_SCRIPT, {}, ['objects', 'front'])
  afterAll(() => workerd.dispose())
  const ask = async (body) => (await post(workerd, body)).json()

  const oneOfEach = new Map([
    ...SPRING.filter(({ matches }) => matches).map((found) => [found.id, found]),
    ...FOREIGN.map((found) => [found.by, found]),
  ])
  it.each([...oneOfEach])('offloads the check of %s', async (_, { password, encoded }) => {
    const check = { action: 'matches', offload: true, encoded }
    expect(await ask({ ...check, password })).toBe(true)
    expect(await ask({ ...check, password: 'wrong' })).toBe(false)
  })

  it.each(['default', 'argon2id', 'scrypt', 'bcrypt'])('offloads %s', async (algorithm) => {
    const encoded = await ask({ action: 'encode', algorithm, offload: true })
    expect(await ask({ action: 'matches', encoded })).toBe(true)
  })

  it('still hashes after a request ended while it was in the queue', async () => {
    await ask({ action: 'abandon', algorithm: 'argon2id' })
    expect(await ask({ action: 'encode', algorithm: 'argon2id' })).toContain('$argon2id$')
  })
})

it("answers 503 and logs the fix if the objects' Worker lacks the algorithm", async () => {
  const bare = await minified(`export { SecurityStore } from './platform/cloudflare'
    export default {}`)
  const lines = []
  const workerd = new Miniflare(
    convertV4MiniflareOptions({
      cf: false,
      handleStructuredLogs: ({ message }) => lines.push(message),
      workers: [
        ['objects', bare.text],
        ['front', HASHING_SCRIPT],
      ].map(([name, script]) => ({
        name,
        script,
        modules: true,
        compatibilityDate: '2026-12-01',
        durableObjects: {
          SECURITY: { className: 'SecurityStore', useSQLite: true, scriptName: 'objects' },
        },
      })),
    }),
  )
  onTestFinished(() => workerd.dispose())
  const response = await post(workerd, { action: 'encode', algorithm: 'bcrypt', offload: true })
  expect(response.status).toBe(503)
  await expect.poll(() => lines.join(), { timeout: 30_000 }).toContain('has no bcrypt. Import')
})
