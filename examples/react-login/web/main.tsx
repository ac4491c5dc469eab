import { createClient } from 'edgeward/client'
import { createRoot } from 'react-dom/client'
import { App } from './app.js'

// `?tokens` logs in with tokens in place of a cookie. `?port=8787` calls the API on another port of
// this host. A link must never be able to name another host: it would be sent the password.
const query = new URLSearchParams(location.search)
const api = new URL(location.origin)
api.port = query.get('port') ?? api.port

const client = createClient({
  origin: api.origin,
  ...(query.has('tokens') && { tokenUrl: '/api/token', storage: localStorage }),
})

const root = document.getElementById('root')
if (root) createRoot(root).render(<App client={client} registerUrl={`${api.origin}/register`} />)
