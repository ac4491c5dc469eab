#!/usr/bin/env node
import { parseArgs } from 'node:util'
import { auditCommand, explainCommand } from './commands.js'
import { USAGE, UsageError } from './usage.js'

const COMMON = {
  config: { type: 'string', short: 'c' },
  env: { type: 'string', short: 'e' },
  json: { type: 'boolean' },
} as const

const CALLER = {
  role: { type: 'string', multiple: true },
  authority: { type: 'string', multiple: true },
  user: { type: 'string' },
  ip: { type: 'string' },
} as const

async function main([command, ...args]: string[]): Promise<number> {
  if ([command, ...args].some((word) => word === '--help' || word === '-h')) {
    process.stdout.write(`${USAGE}\n`)
    return 0
  }
  if (command === 'explain') {
    const { positionals, values } = parseArgs({
      args,
      allowPositionals: true,
      options: { ...COMMON, ...CALLER },
    })
    return explainCommand(positionals, values)
  }
  if (command === 'audit') {
    const { positionals, values } = parseArgs({
      args,
      allowPositionals: true,
      options: { ...COMMON, html: { type: 'string' }, check: { type: 'string' } },
    })
    return auditCommand(positionals, values)
  }
  throw new UsageError(USAGE)
}

// What the Worker logs must not end up in a snapshot.
console.log = console.info = console.debug = console.error
const code = await main(process.argv.slice(2)).catch((error: unknown) => {
  console.error(error instanceof Error ? error.message : error)
  return 2
})
// The Worker's module may have left a timer running.
process.stdout.write('', () => process.exit(code))
