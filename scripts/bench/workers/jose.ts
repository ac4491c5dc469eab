// jose alone, with its key imported once and no security headers.

import { Hono } from 'hono'
import { importJWK, jwtVerify } from 'jose'
import { AUDIENCE, type Env, ISSUER } from './env.js'

let key: CryptoKey | undefined

async function importKey({ ALG, JWK }: Env): Promise<CryptoKey> {
  const imported = await importJWK(JWK, ALG)
  if (!(imported instanceof Uint8Array)) return imported
  return crypto.subtle.importKey('raw', imported, { name: 'HMAC', hash: 'SHA-256' }, false, [
    'verify',
  ])
}

export default new Hono<{ Bindings: Env }>().get('*', async (c) => {
  key ??= await importKey(c.env)
  try {
    const token = c.req.header('authorization')?.slice('Bearer '.length) ?? ''
    const { payload } = await jwtVerify(token, key, {
      issuer: ISSUER,
      audience: AUDIENCE,
      algorithms: [c.env.ALG],
    })
    return c.text(String(payload.sub))
  } catch {
    return c.text('refused', 401)
  }
})
