import { cloudflareTest } from '@cloudflare/vitest-plugin'
import { defineConfig } from 'vitest/config'
import { OFFLINE } from './scripts/offline.ts'

Object.assign(process.env, OFFLINE)

export default defineConfig({
  test: {
    projects: [
      {
        plugins: [cloudflareTest({ wrangler: { configPath: 'test/support/wrangler.toml' } })],
        test: {
          name: 'workerd',
          include: ['test/**/*.test.ts'],
          exclude: ['test/system/**', 'test/miniflare/**'],
          setupFiles: ['test/support/production-limits.ts'],
          restoreMocks: true,
          testTimeout: 60_000,
        },
      },
      {
        // Node drives workerd from outside, for tests with several isolates or a server beside it.
        test: { name: 'miniflare', include: ['test/miniflare/**/*.test.ts'], testTimeout: 120_000 },
      },
      {
        test: {
          name: 'system',
          include: ['test/system/**/*.test.ts'],
          fileParallelism: false,
          testTimeout: 120_000,
          hookTimeout: 600_000,
        },
      },
    ],
  },
})
