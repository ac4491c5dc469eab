import type { AclRecord, AclStore } from './model.js'

/** ACLs in this process's memory, for tests and servers of one process. */
export function memoryAcls(): AclStore {
  const acls = new Map<string, AclRecord>()
  const write = (acl: AclRecord): boolean => Boolean(acls.set(acl.key, acl))
  return {
    find: async (keys) => keys.flatMap((key) => acls.get(key) ?? []),
    insert: async (acl) => !acls.has(acl.key) && write(acl),
    replace: async (acl, expected) => acls.get(acl.key)?.version === expected && write(acl),
    delete: async (key, expected) =>
      acls.get(key)?.version === expected &&
      ![...acls.values()].some(({ parent }) => parent === key) &&
      acls.delete(key),
  }
}
