/** What Cloudflare reports for every request that another zone's Worker makes. */
const OTHER_ZONES_WORKER = '2a06:98c0:3600::103'

/** The `clientIp` option for an app that can only be reached through Cloudflare. */
export function cloudflareIp(request: Request): string | undefined {
  const address = request.headers.get('cf-connecting-ip')
  return address && address !== OTHER_ZONES_WORKER ? address : undefined
}
