import { readdirSync, readFileSync } from 'node:fs'
import { convertV4MiniflareOptions, type Json, Miniflare } from 'miniflare'

export interface Worker {
  readonly name: string
  readonly script: string
  readonly bindings?: Readonly<Record<string, unknown>>
  /** Gives it a Durable Object namespace and a D1 database of its own. */
  readonly stores?: boolean
}

export interface Workerd {
  port(worker: string): Promise<number>
  /** The processor time of all the process's threads so far, in microseconds. */
  cpu(): number
  residentMiB(): number
  stop(): Promise<void>
}

const read = (path: string): string => readFileSync(path, 'utf8')

function childWorkerd(): string {
  const children = readdirSync('/proc/self/task').flatMap((task) =>
    read(`/proc/self/task/${task}/children`).split(' '),
  )
  const [pid, other] = children.filter(
    (child) => child && read(`/proc/${child}/comm`).trim() === 'workerd',
  )
  if (!pid || other) throw new Error('Expected exactly one workerd process.')
  return pid
}

/** One process, with an isolate for each worker. Each has its own socket, so no proxy is measured. */
export async function startWorkerd(workers: readonly Worker[]): Promise<Workerd> {
  const miniflare = new Miniflare(
    convertV4MiniflareOptions({
      cf: false,
      workers: workers.map(({ name, script, bindings = {}, stores }) => ({
        name,
        script,
        modules: true,
        compatibilityDate: '2026-12-01',
        bindings: bindings as Record<string, Json>,
        unsafeDirectSockets: [{ host: '127.0.0.1', port: 0 }],
        ...(stores && { d1Databases: { DB: name } }),
        ...(stores &&
          script.includes('SecurityStore') && {
            durableObjects: { SECURITY: { className: 'SecurityStore', useSQLite: true } },
          }),
      })),
    }),
  )
  await miniflare.ready
  const root = `/proc/${childWorkerd()}`
  return {
    port: async (name) => Number((await miniflare.unsafeGetDirectURL(name)).port),
    cpu: () =>
      readdirSync(`${root}/task`).reduce(
        (sum, task) => sum + Number.parseInt(read(`${root}/task/${task}/schedstat`), 10) / 1000,
        0,
      ),
    residentMiB: () => Number(/VmRSS:\s+(\d+)/.exec(read(`${root}/status`))?.[1]) / 1024,
    stop: () => miniflare.dispose(),
  }
}
