export interface Env {
  readonly DB: D1Database
  readonly SECURITY: DurableObjectNamespace
  readonly ORIGIN: string
  readonly MAX_SESSIONS: string
  readonly EDGEWARD_SECRET: string
  /** Nobody can log in to a demo account unless its password is set. */
  readonly DEMO_USER_PASSWORD?: string
  readonly DEMO_ADMIN_PASSWORD?: string
}
