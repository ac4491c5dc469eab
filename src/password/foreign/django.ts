import { fromBase64, utf8 } from '../../crypto/encoding.js'
import type { HashFormat } from '../format.js'
import { pbkdf2Hash } from './pbkdf2.js'

const DJANGO = /^pbkdf2_sha256\$([1-9]\d*)\$([^$]+)\$([A-Za-z\d+/]{43}=)$/

/** Django's default, `pbkdf2_sha256$<iterations>$<salt>$<hash>`. */
export const djangoHashes: HashFormat = {
  read(encoded) {
    const [, iterations, salt, base64 = ''] = DJANGO.exec(encoded) ?? []
    const hash = fromBase64(base64)
    return salt && hash ? pbkdf2Hash('SHA-256', Number(iterations), utf8(salt), hash) : undefined
  },
}
