// The floor: Spring's seven constant headers, set in the cheapest way that Hono offers.

import { Hono } from 'hono'

const HEADERS = Object.entries({
  'cache-control': 'no-cache, no-store, max-age=0, must-revalidate',
  pragma: 'no-cache',
  expires: '0',
  'strict-transport-security': 'max-age=31536000 ; includeSubDomains',
  'x-content-type-options': 'nosniff',
  'x-frame-options': 'DENY',
  'x-xss-protection': '0',
})

export default new Hono()
  .use(async (c, next) => {
    await next()
    for (const [name, value] of HEADERS) c.res.headers.set(name, value)
  })
  .get('*', (c) => c.text('ok'))
