import { bundle } from './bundle.ts'
import { send } from './load.ts'
import { printTable, shuffled, summary } from './statistics.ts'
import { SECRET } from './tokens.ts'
import { startWorkerd } from './workerd.ts'

/** Many copies in one process, so that the process's own start is small beside theirs. */
const COPIES = 20
const ROUNDS = 9
const APPS = [
  { worker: 'bare', path: '/', stores: false },
  { worker: 'bearer', path: '/api/acme/last', stores: false },
  { worker: 'form-login', path: '/public', stores: true },
]

/** Milliseconds of CPU for each copy: to load its script, and then to answer its first request. */
async function startCopies(
  script: string,
  path: string,
  stores: boolean,
): Promise<[number, number]> {
  const names = Array.from({ length: COPIES }, (_, i) => `copy${i}`)
  const workerd = await startWorkerd(
    names.map((name) => ({ name, script, stores, bindings: { SECRET, ALG: 'HS256' } })),
  )
  try {
    const loaded = workerd.cpu()
    for (const name of names) {
      const { status } = await send(await workerd.port(name), { path })
      if (status !== 200) throw new Error(`${path} answered ${status}.`)
    }
    return [loaded / COPIES / 1000, (workerd.cpu() - loaded) / COPIES / 1000]
  } finally {
    await workerd.stop()
  }
}

export async function measureStartUp(): Promise<void> {
  const [bare = '', ...scripts] = await Promise.all(APPS.map(({ worker }) => bundle(worker)))
  // The baseline gets the same bindings, since their simulators load in the same process.
  const bareWithStores = `${bare}\nexport class SecurityStore {}`
  const apps = APPS.slice(1).map((app, i) => ({
    ...app,
    script: scripts[i] ?? '',
    load: [] as number[],
    first: [] as number[],
  }))

  for (let round = 1; round <= ROUNDS; round++) {
    console.error(`Start-up, round ${round} of ${ROUNDS}`)
    for (const { script, path, stores, load, first } of shuffled(apps)) {
      const base = await startCopies(stores ? bareWithStores : bare, path, stores)
      const own = await startCopies(script, path, stores)
      load.push(own[0] - base[0])
      first.push(own[1] - base[1])
    }
  }
  printTable([
    ['Over bare Hono, ms of CPU', 'Start-up', 'First request'],
    ...apps.map(({ worker, load, first }) => [worker, summary(load, 1), summary(first, 1)]),
  ])
}
