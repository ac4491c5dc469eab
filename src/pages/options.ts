import type { html } from 'hono/html'
import { ConfigurationError } from '../support/errors.js'
import { checkNames, checkOptions } from '../support/options.js'
import { DEFAULT_TEXTS, type Texts } from './texts.js'

/** Markup from Hono's `html` template, which escapes every value put into it. */
export type Html = ReturnType<typeof html>

export interface Theme {
  /** The product's name, shown above each page. */
  readonly brand?: string
  /** An image on this site, or a `data:` URL. Give it a rule that lets visitors load it. */
  readonly logo?: string
  /** Added after the built-in styles. Set `--accent` and the other variables here. */
  readonly css?: string
}

export interface PageOptions {
  /** Texts to replace, or a function that picks them for a request, as by `Accept-Language`. */
  readonly texts?: Texts | ((request: Request) => Texts)
  readonly theme?: Theme
}

export function checkPageOptions(pages: PageOptions): void {
  checkOptions('pages', pages, ['texts', 'theme'])
  const { texts = {}, theme = {} } = pages
  checkOptions('pages.theme', theme, ['brand', 'logo', 'css'])
  checkNames('pages.texts', Object.keys(texts), [
    ...Object.keys(DEFAULT_TEXTS),
    'errors',
    'lang',
    'dir',
  ])
  if (theme.logo !== undefined && !/^(?:\/(?![/\\])|data:image\/)/.test(theme.logo)) {
    throw new ConfigurationError('pages.theme.logo', 'must be a path on this site or a data: URL.')
  }
}
