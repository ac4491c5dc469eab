export { Authorize, CurrentUser } from './components.js'
export {
  csrfInput,
  csrfInput as CsrfInput,
  csrfMetaTags,
  csrfMetaTags as CsrfMetaTags,
  isGranted,
  mayOpen,
} from './helpers.js'
