import { bundle } from './bundle.ts'
import { sendAll } from './load.ts'
import { printTable } from './statistics.ts'
import { createIssuer } from './tokens.ts'
import { startWorkerd } from './workerd.ts'

const STEPS = 10
const BATCHES_PER_STEP = 10
const BATCH = 10_000

/** A million requests, each with a token that was never seen. */
export async function measureMemory(): Promise<void> {
  const { bindings, mint } = createIssuer('HS256')
  const workerd = await startWorkerd([{ name: 'bearer', script: await bundle('bearer'), bindings }])
  try {
    const port = await workerd.port('bearer')
    const rows = [['Requests', 'Resident MiB of the process, least and most']]
    for (let step = 1; step <= STEPS; step++) {
      console.error(`Memory, step ${step} of ${STEPS}`)
      const samples: number[] = []
      while (samples.length < BATCHES_PER_STEP) {
        const calls = Array.from({ length: BATCH }, () => ({
          path: '/api/acme/area0',
          headers: { authorization: `Bearer ${mint()}` },
        }))
        await sendAll(port, calls, ({ body }) => body === 'user0')
        samples.push(Math.round(workerd.residentMiB()))
      }
      rows.push([
        String(step * BATCHES_PER_STEP * BATCH),
        `${Math.min(...samples)} to ${Math.max(...samples)}`,
      ])
    }
    printTable(rows)
  } finally {
    await workerd.stop()
  }
}
