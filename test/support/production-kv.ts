import { env } from 'cloudflare:workers'

const LAG_MS = 60_000

/** The real local namespace, under a prefix that no other test shares. */
export function freshKv() {
  const scope = `${crypto.randomUUID()}/`
  return {
    get: (key) => env.KV.get(scope + key),
    put: (key, value, options) => env.KV.put(scope + key, value, options),
    async list({ prefix, cursor }) {
      // Small pages, so that paging is exercised.
      const page = await env.KV.list({ prefix: scope + prefix, cursor, limit: 3 })
      return { ...page, keys: page.keys.map(({ name }) => ({ name: name.slice(scope.length) })) }
    },
  }
}

/**
 * KV at its documented worst. Each call of the result gives one location's binding, which serves
 * what it has read, misses too, for a minute, even past its own writes. A listing shows a key only
 * after a minute, and a key takes one write a second.
 */
export function productionKv() {
  const central = freshKv()
  const firstWritten = new Map()
  const lastWritten = new Map()

  return () => {
    const cache = new Map()
    return {
      async get(key) {
        if (!(cache.get(key)?.until > Date.now()))
          cache.set(key, { until: Date.now() + LAG_MS, value: central.get(key) })
        return cache.get(key).value
      },
      async put(key, value, options) {
        if (lastWritten.get(key) > Date.now() - 1000)
          throw new Error('KV PUT failed: 429 Too Many Requests')
        lastWritten.set(key, Date.now())
        if (!firstWritten.has(key)) firstWritten.set(key, Date.now())
        await central.put(key, value, options)
      },
      async list(options) {
        const page = await central.list(options)
        return {
          ...page,
          keys: page.keys.filter(({ name }) => firstWritten.get(name) <= Date.now() - LAG_MS),
        }
      },
    }
  }
}
