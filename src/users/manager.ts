import { SecurityError } from '../support/errors.js'
import type { Awaitable } from '../support/types.js'
import type { UserManager } from './user.js'
import { cleanUsername, usernameKey } from './username.js'
import {
  type RecordChanges,
  type UserRecord,
  validChanges,
  validHash,
  validUser,
} from './validate.js'

/** Where a manager keeps its users, by folded name. Each write is one atomic step. */
export interface UserRepository {
  find(key: string): Awaitable<UserRecord | undefined>
  /** False if the key is taken. */
  insert(key: string, user: UserRecord): Awaitable<boolean>
  /** False if there is no such user. */
  update(key: string, changes: RecordChanges): Awaitable<boolean>
  delete(key: string): Awaitable<boolean>
}

/** No user has the empty key, so an impossible name is simply not found. */
const keyOf = (username: string): string => usernameKey(cleanUsername(username) ?? '')

/** The rules for names and values, written once for every repository. */
export function userManager(repository: UserRepository): UserManager {
  async function update(username: string, changes: RecordChanges): Promise<void> {
    if (!(await repository.update(keyOf(username), changes))) {
      throw new SecurityError(404, 'user_not_found', 'There is no such user.')
    }
  }

  return {
    findUser: async (username) => repository.find(keyOf(username)),
    userExists: async (username) => (await repository.find(keyOf(username))) !== undefined,
    async createUser(newUser) {
      const user = validUser(newUser)
      if (!(await repository.insert(usernameKey(user.username), user))) {
        throw new SecurityError(409, 'user_exists', 'This username is taken.')
      }
    },
    updateUser: async (username, changes) => update(username, validChanges(changes)),
    changePassword: async (username, encodedPassword) =>
      update(username, { password: validHash(encodedPassword), credentialsExpired: false }),
    deleteUser: async (username) => repository.delete(keyOf(username)),
  }
}
