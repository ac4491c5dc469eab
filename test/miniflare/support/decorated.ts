// Standard decorators, which need compiling. It is also type-checked, as a user's code would be.

import { WorkerEntrypoint } from 'cloudflare:workers'
import { expression } from '../../../src/authorization/expression/index.js'
import {
  postAuthorize,
  postFilter,
  preAuthorize,
  preFilter,
  rolesAllowed,
  runAs,
  secured,
} from '../../../src/authorization/method/index.js'

export { SecurityStore } from '../../../src/platform/cloudflare/index.js'

class Accounts {
  readonly #names = ['ann', 'bob']

  @rolesAllowed('USER')
  @postFilter(expression('filterObject == principal.name'))
  async list(): Promise<string[]> {
    return this.#names
  }

  @preAuthorize<[string]>(({ auth, args: [name] }) => auth.name === name)
  rename(name: string, to: string): string {
    return `${name} is ${to}`
  }

  @postAuthorize(expression('returnObject == principal.name'))
  first(): string | undefined {
    return this.#names[0]
  }

  @secured('ROLE_USER')
  @preFilter<number>(({ filterObject }) => filterObject > 0)
  static keep(numbers: number[]): number[] {
    return numbers
  }
}

const accounts = new Accounts()
const CALLS = [
  () => accounts.list(),
  () => accounts.rename('ann', 'Ann'),
  () => accounts.first(),
  () => Accounts.keep([-1, 1]),
]

const tryAll = (): Promise<unknown[]> =>
  Promise.all(
    CALLS.map((call) =>
      Promise.resolve()
        .then<unknown>(call)
        .catch(({ code }) => code),
    ),
  )

export default class extends WorkerEntrypoint {
  /** An RPC method. */
  as(name: string, roles: string[]): Promise<unknown[]> {
    return runAs({ name, roles }, tryAll)
  }

  override async fetch(request: Request): Promise<Response> {
    const { name, roles } = await request.json<{ name?: string; roles: string[] }>()
    const self = (
      this.ctx.exports as { default: { as(name: string, roles: string[]): Promise<unknown[]> } }
    ).default
    return Response.json(await (name ? self.as(name, roles) : tryAll()))
  }
}
