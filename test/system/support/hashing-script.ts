import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { bundle } from '../../miniflare/support/workerd.ts'

// Joined as text: the package declares no side effects, so a bundler would drop the import.
const limits = readFileSync(join(import.meta.dirname, '../../support/production-limits.ts'))
const worker = await bundle(join(import.meta.dirname, 'hashing-worker.ts'))

/** The hashing Worker, under production's cap on PBKDF2. */
export const HASHING_SCRIPT = `{${limits}}\n${worker}`
