export { SecurityStore } from '../../src/platform/cloudflare/index.js'

export default { fetch: () => new Response('from the origin') }
