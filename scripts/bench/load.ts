import { Agent, request } from 'node:http'

export interface Call {
  readonly path: string
  readonly method?: string
  readonly headers?: Readonly<Record<string, string>>
  readonly body?: string
}

export interface Answer {
  readonly status: number
  readonly body: string
  /** The cookies that it set, as a `Cookie` header. */
  readonly cookie: string
}

const CONNECTIONS = 4
const TIMEOUT_MS = 60_000

export function send(port: number, { body, ...call }: Call, agent?: Agent): Promise<Answer> {
  return new Promise((resolve, reject) => {
    const options = { host: '127.0.0.1', port, agent: agent ?? false, timeout: TIMEOUT_MS, ...call }
    const sent = request(options, (response) => {
      const cookie =
        response.headers['set-cookie']?.map((line) => line.split(';')[0]).join('; ') ?? ''
      let text = ''
      response.on('data', (chunk) => {
        text += chunk
      })
      response.on('end', () => resolve({ status: response.statusCode ?? 0, body: text, cookie }))
    })
    sent
      .on('timeout', () => sent.destroy(new Error('No answer in time.')))
      .on('error', reject)
      .end(body)
  })
}

/** Sends the calls over a few kept-alive connections, and throws unless every answer is right. */
export async function sendAll(
  port: number,
  calls: readonly Call[],
  isRight: (answer: Answer) => boolean,
): Promise<void> {
  const agent = new Agent({ keepAlive: true })
  const queue = calls.values()
  async function connection(): Promise<void> {
    for (const call of queue) {
      const answer = await send(port, call, agent)
      if (!isRight(answer))
        throw new Error(`Wrong answer to ${call.path}: ${answer.status} ${answer.body}`)
    }
  }
  await Promise.all(Array.from({ length: CONNECTIONS }, connection)).finally(() => agent.destroy())
}
