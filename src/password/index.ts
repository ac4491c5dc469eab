export { type PasswordEncoderOptions, passwordEncoder } from './encoder.js'
export type { PasswordEncoder } from './types.js'
