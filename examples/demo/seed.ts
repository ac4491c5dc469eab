import { SecurityError } from 'edgeward'
import { d1Users } from 'edgeward/cloudflare'
import { passwordEncoder } from 'edgeward/password'
import type { Env } from './env.js'

let isSeeded = false

/** Tells whether the configured password has changed, without revealing it or paying for a hash. */
async function fingerprint(env: Env, password: string): Promise<string> {
  const bytes = new TextEncoder().encode(`${env.EDGEWARD_SECRET}\n${password}`)
  return btoa(String.fromCharCode(...new Uint8Array(await crypto.subtle.digest('SHA-256', bytes))))
}

async function seedAccount(env: Env, username: string, role: string, raw = ''): Promise<void> {
  const seed = await fingerprint(env, raw)
  const applied = env.DB.prepare('SELECT seed FROM demo_seeds WHERE username = ?').bind(username)
  const earlier = await applied.first('seed')
  if (earlier === seed) return

  const users = d1Users(env.DB)
  // Without a configured password the name stays taken, and nobody knows how to get in.
  const password = await passwordEncoder().encode(raw || crypto.randomUUID())
  try {
    await users.createUser({ username, password, roles: [role] })
  } catch (error) {
    if (!(error instanceof SecurityError && error.code === 'user_exists')) throw error
    // Without an earlier seed, a parallel request has just made the account.
    if (earlier !== null) await users.changePassword(username, password)
  }
  await env.DB.prepare('REPLACE INTO demo_seeds VALUES (?, ?)').bind(username, seed).run()
}

/** Makes the accounts `user` and `admin`, and resets each when its configured password changes. */
export async function seedAccounts(env: Env): Promise<void> {
  if (isSeeded) return
  await env.DB.exec('CREATE TABLE IF NOT EXISTS demo_seeds (username TEXT PRIMARY KEY, seed TEXT)')
  await seedAccount(env, 'user', 'USER', env.DEMO_USER_PASSWORD)
  await seedAccount(env, 'admin', 'ADMIN', env.DEMO_ADMIN_PASSWORD)
  isSeeded = true
}
