export interface Env {
  readonly DB: D1Database
  readonly SECURITY: DurableObjectNamespace
  readonly EDGEWARD_SECRET: string
  /** A demo account exists only if its password is set. */
  readonly DEMO_USER_PASSWORD?: string
  readonly DEMO_ADMIN_PASSWORD?: string
}
