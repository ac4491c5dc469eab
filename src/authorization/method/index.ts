export {
  postAuthorize,
  postFilter,
  preAuthorize,
  preFilter,
  rolesAllowed,
  secured,
} from './guards.js'
export { authorize } from './route-guard.js'
export { runAs } from './run-as.js'
