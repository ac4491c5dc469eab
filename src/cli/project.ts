import { existsSync, readdirSync, readFileSync } from 'node:fs'
import { createRequire } from 'node:module'
import { dirname, join, relative, resolve, sep } from 'node:path'
import { parseEnv } from 'node:util'
import type { Assets } from '../audit/assets.js'
import { UsageError } from './usage.js'

/** The part of Wrangler's configuration that is read. */
interface WranglerConfig {
  readonly configPath?: string
  readonly definedEnvironments?: readonly string[]
  readonly main?: string
  readonly tsconfig?: string
  readonly alias?: Record<string, string>
  readonly define?: Record<string, string>
  readonly vars: Record<string, unknown>
  readonly assets?: {
    directory?: string
    run_worker_first?: boolean | string[]
    not_found_handling?: string
  }
}

export interface Project extends Pick<WranglerConfig, 'alias' | 'define' | 'tsconfig'> {
  readonly folder: string
  readonly main: string
  /** The variables, and the secrets of local development. */
  readonly variables: Readonly<Record<string, unknown>>
  readonly bindings: readonly string[]
  readonly assets: Assets | undefined
  /** Loads a package from where Wrangler would. */
  require(name: string): unknown
}

/** Every kind of binding is named by `binding`, or inside `bindings` and `ratelimits` by `name`. */
function bindingNames(value: unknown, list = ''): string[] {
  if (typeof value !== 'object' || !value) return []
  if (Array.isArray(value)) return value.flatMap((item) => bindingNames(item, list))
  const { binding, name } = value as Record<string, unknown>
  const own =
    binding ?? (['bindings', 'ratelimits', 'send_email'].includes(list) ? name : undefined)
  return typeof own === 'string'
    ? [own]
    : Object.entries(value).flatMap(([key, child]) =>
        key === 'vars' ? [] : bindingNames(child, key),
      )
}

function assetsOf({ assets }: WranglerConfig, folder: string): Assets | undefined {
  const root = assets?.directory && resolve(folder, assets.directory)
  if (!root) return undefined
  if (!existsSync(root))
    throw new UsageError(`The assets' folder ${assets.directory} is missing. Build the app first.`)
  const files = readdirSync(root, { recursive: true, withFileTypes: true })
    .filter((entry) => !entry.isDirectory())
    .map((entry) => `/${relative(root, join(entry.parentPath, entry.name)).replaceAll(sep, '/')}`)
    .filter((path) => !['/_headers', '/_redirects', '/.assetsignore'].includes(path))
    .sort()
  return {
    files,
    runWorkerFirst: assets.run_worker_first,
    singlePageApp: assets.not_found_handling === 'single-page-application',
  }
}

function wranglerRequire(): NodeJS.Require {
  try {
    return createRequire(createRequire(resolve('package.json')).resolve('wrangler'))
  } catch {
    throw new UsageError(
      'Wrangler is not installed here. Run this in a Worker project, after npm install.',
    )
  }
}

/** Reads the configuration with the project's own Wrangler, so that both understand it alike. */
export function readProject(options: {
  config?: string | undefined
  env?: string | undefined
}): Project {
  const require = wranglerRequire()
  const config: WranglerConfig = require('wrangler').unstable_readConfig(options, {
    hideWarnings: true,
  })
  if (!config.configPath || !config.main)
    throw new UsageError(
      'There is no Wrangler configuration with a `main` here. Name one with --config.',
    )

  if (options.env && !config.definedEnvironments?.includes(options.env))
    throw new UsageError(`The Wrangler configuration has no environment ${options.env}.`)

  const folder = dirname(resolve(config.configPath))
  const secrets = [`.dev.vars.${options.env}`, '.dev.vars', '.env']
    .map((name) => join(folder, name))
    .find(existsSync)
  return {
    ...config,
    folder,
    main: config.main,
    // What is deployed outranks what one machine overrides.
    variables: {
      ...(secrets && parseEnv(readFileSync(secrets, 'utf8').replace(/^\ufeff/, ''))),
      ...config.vars,
    },
    bindings: bindingNames(config),
    assets: assetsOf(config, folder),
    require,
  }
}
