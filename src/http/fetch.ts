import { ConfigurationError } from '../support/errors.js'
import { readStream } from './body.js'
import { isLoopbackHttp } from './url.js'

const MAX_ANSWER_BYTES = 1024 * 1024

/** HTTPS, or plain HTTP on the developer's own machine. */
export function isServiceUrl(text: unknown): text is string {
  const url = typeof text === 'string' && URL.canParse(text) ? new URL(text) : undefined
  return Boolean(
    url &&
      !url.username &&
      !url.password &&
      (url.protocol === 'https:' || isLoopbackHttp(url.origin)),
  )
}

export function parseServiceUrl(option: string, text: string): string {
  if (isServiceUrl(text)) return new URL(text).href
  throw new ConfigurationError(
    option,
    'must be an https:// URL without credentials, or an http:// one on localhost.',
  )
}

/** A service's answer of 200, within a time and a size. A redirect is not followed. */
export async function fetchText(
  url: string,
  init: RequestInit,
  timeoutMs: number,
): Promise<string> {
  // Not `redirect: 'error'`, which workerd refuses.
  const response = await fetch(url, {
    ...init,
    redirect: 'manual',
    signal: AbortSignal.timeout(timeoutMs),
  })
  if (response.status !== 200) {
    await response.body?.cancel()
    throw new Error(`${new URL(url).origin} answered ${response.status}.`)
  }
  const bytes = response.body ? await readStream(response.body, MAX_ANSWER_BYTES) : new Uint8Array()
  if (bytes.length > MAX_ANSWER_BYTES)
    throw new Error(`${new URL(url).origin} sent more than ${MAX_ANSWER_BYTES} bytes.`)
  return new TextDecoder().decode(bytes)
}
