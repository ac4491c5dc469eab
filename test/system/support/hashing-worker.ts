// Answers a POST of { action, algorithm, offload, password, encoded }. Like an app's configuration
// function, the code that names formats and algorithms runs only in a request.

import {
  argon2Hashes,
  argon2id,
  bcrypt,
  betterAuthHashes,
  djangoHashes,
  passwordEncoder,
  scrypt,
  springHashes,
} from '../../../src/password/index.js'
import { durableHashing, durableStore } from '../../../src/platform/cloudflare/index.js'

export { SecurityStore } from '../../../src/platform/cloudflare/index.js'

export default {
  async fetch(request, env) {
    const { action, algorithm, offload, password = 'pw', encoded } = await request.json()
    const encoder = passwordEncoder({
      algorithm: { argon2id, bcrypt, scrypt }[algorithm]?.(),
      accept: [springHashes, djangoHashes, betterAuthHashes, argon2Hashes, scrypt()],
      offload: offload ? durableHashing(env.SECURITY) : undefined,
    })
    const actions = {
      encode: () => encoder.encode(password),
      matches: () => encoder.matches(password, encoded),
      read: () => durableStore(env.SECURITY).transact('ann', [{ op: 'get', kind: 'k', id: 'a' }]),
      // The runtime cancels what is pending when a request ends, as it does when a client leaves.
      abandon() {
        for (let i = 0; i < 8; i++) encoder.encode(password)
        return true
      },
    }
    try {
      return Response.json(await actions[action]())
    } catch (error) {
      return error.getResponse()
    }
  },
}
