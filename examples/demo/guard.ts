import {
  auditLogger,
  authenticated,
  formLogin,
  hasRole,
  httpBasic,
  permitAll,
  security,
  securityHeaders,
  sessions,
} from 'edgeward'
import { cloudflareIp, d1Users, durableStore } from 'edgeward/cloudflare'
import type { Env } from './env.js'

export const guard = security((env: Env) => ({
  secret: env.EDGEWARD_SECRET,
  users: d1Users(env.DB),
  store: durableStore(env.SECURITY),
  clientIp: cloudflareIp,
  roleHierarchy: 'ROLE_ADMIN > ROLE_USER',
  pages: { theme: { brand: 'Edgeward demo' } },
  onEvent: auditLogger(),
  chains: [
    {
      match: '/api/**',
      use: [sessions(), httpBasic({ realm: 'Edgeward demo' })],
      rules: [['/api/**', authenticated]],
    },
    {
      use: [
        formLogin(),
        httpBasic({ realm: 'Edgeward demo' }),
        securityHeaders({
          contentSecurityPolicy: "default-src 'none'; style-src {nonce}; img-src data:",
        }),
      ],
      rules: [
        ['/', permitAll],
        ['/user/**', hasRole('USER')],
        ['/admin/**', hasRole('ADMIN')],
      ],
    },
  ],
}))
