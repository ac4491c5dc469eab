import { runAs } from '../../src/testing/index.js'

/** Runs work as a user with this name and these roles. */
export const as = (name, work, ...roles) => runAs({ name, roles }, work)

/** The code of the error that work ends in, or `ok`. */
export const outcome = (promise) =>
  promise.then(
    () => 'ok',
    (error) => error.code ?? error.message,
  )
