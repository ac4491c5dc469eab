export { cloudflareIp } from './client-ip.js'
export { d1Users } from './d1-users.js'
export { durableStore } from './durable-store.js'
export { SecurityStore } from './security-store.js'
