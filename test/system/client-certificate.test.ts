// curl shows a certificate to a proxy that ends TLS, and the proxy passes it on as RFC 9440 says.

import { X509Certificate } from 'node:crypto'
import { once } from 'node:events'
import { readFileSync, rmSync } from 'node:fs'
import { createServer } from 'node:https'
import { join } from 'node:path'
import { afterAll, expect, it } from 'vitest'
import { bundle, startWorkerd } from '../miniflare/support/workerd.ts'
import { run, scratch } from './support/processes.ts'

const folder = scratch()
const read = (name) => readFileSync(join(folder, name))
const openssl = (line, ...more) => run(folder, 'openssl', ...line.split(' '), ...more)
const NEW_KEY = '-newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -utf8'

async function issue(name, subject, days = 1) {
  await openssl(`req ${NEW_KEY} -keyout ${name}.key -out ${name}.csr -subj`, subject)
  await openssl(`x509 -req -in ${name}.csr -CA ca.pem -CAkey ca.key -days ${days} -out ${name}.pem`)
  return `:${new X509Certificate(read(`${name}.pem`)).raw.toString('base64')}:`
}

await openssl(`req -x509 ${NEW_KEY} -keyout ca.key -out ca.pem -subj /CN=localhost`)
const zoe = await issue('zoe', '/O=Acme/CN=Lee, Zoë')
const workerd = startWorkerd(await bundle('test/miniflare/support/resource-server.ts'), {
  bindings: { ISSUER: 'http://localhost' },
})
const url = new URL('/mtls/x', await workerd.ready)
const forward = (certificate, secret = 'p'.repeat(32)) =>
  fetch(url, { headers: { 'client-cert': certificate, 'x-proxy': secret } })

const tls = { key: read('ca.key'), cert: read('ca.pem'), ca: read('ca.pem'), requestCert: true }
const proxy = createServer(tls, async ({ socket }, response) => {
  response.end(
    await (await forward(`:${socket.getPeerCertificate().raw.toString('base64')}:`)).text(),
  )
}).listen(0, '127.0.0.1')
await once(proxy, 'listening')

afterAll(async () => {
  proxy.close()
  await workerd.dispose()
  rmSync(folder, { recursive: true })
})

const curl = (name) =>
  run(
    folder,
    'curl',
    ...`-sS -4 --noproxy * --cacert ca.pem --cert ${name}.pem --key ${name}.key https://localhost:${proxy.address().port}`.split(
      ' ',
    ),
  )

it('maps a certificate to its user', async () => {
  expect(await curl('zoe')).toBe('Lee, Zoë')
})

it.each(['/CN=nobody', '/O=x,CN=Lee, Zoë', '/O=x\nCN=Lee, Zoë', '/CN=Lee, Zoë/CN=other'])(
  'finds no user in %j',
  async (subject) => {
    await issue('other', subject)
    expect(await curl('other')).toContain('unknown_user')
  },
)

it('believes the header only from the proxy, and only if it holds one valid certificate', async () => {
  const code = async (pending) => (await (await pending).json()).code
  expect(await code(forward(zoe, 'guess'))).toBe('untrusted_proxy')
  for (const value of [
    await issue('old', '/CN=Lee, Zoë', 0).then(
      (header) => new Promise((resolve) => setTimeout(resolve, 1100, header)),
    ),
    `${zoe}, ${zoe}`,
    ':AAAA:',
    zoe.slice(1),
  ]) {
    expect(await code(forward(value))).toBe('invalid_certificate')
  }
})
