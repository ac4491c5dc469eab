export { runAs } from '../authorization/method/run-as.js'
export { type TestClient, testClient } from './client.js'
export { requestAs, requestWithClaims } from './mock.js'
