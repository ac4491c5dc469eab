// Installs the dependencies if they are missing or outdated. Plain JavaScript, because it runs on
// the system's Node 20; the install brings the Node 24 that all other scripts run on.

import { spawnSync } from 'node:child_process'
import { readFileSync, statSync } from 'node:fs'

process.chdir(`${import.meta.dirname ?? 'scripts'}/..`)

const modified = (path) => statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0
const { devDependencies } = JSON.parse(readFileSync('package.json', 'utf8'))
const isInstalled =
  modified('node_modules/.package-lock.json') >= modified('package-lock.json') &&
  Object.keys(devDependencies).every((name) => modified(`node_modules/${name}`)) &&
  // Absent after an install with --ignore-scripts.
  (modified('node_modules/node/bin/node') || modified('node_modules/node/bin/node.exe'))

// `npx edgeward` builds a fresh clone without installing. An install builds too, and must not recur.
const isReady = process.argv.includes('--for-build')
  ? modified('node_modules/typescript')
  : isInstalled

if (!isReady) {
  console.log('Installing dependencies. This takes a minute, once.')
  const command =
    'npm ci --include=dev --ignore-scripts=false --no-audit --no-fund --loglevel=error'
  process.exitCode = spawnSync(command, { shell: true, stdio: 'inherit' }).status ?? 1
}
