import { once } from 'node:events'
import { createServer } from 'node:http'

/** Serves on a free loopback port. `handle` may be set later, once the URL is known. */
export async function listen(handle = undefined) {
  const server = createServer((request, response) => result.handle(request, response)).listen(
    0,
    '127.0.0.1',
  )
  await once(server, 'listening')
  const result = {
    handle,
    url: `http://127.0.0.1:${server.address().port}`,
    close() {
      server.close().closeAllConnections()
    },
  }
  return result
}
