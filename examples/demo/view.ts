import { currentSecurity } from 'edgeward'
import { mayOpen } from 'edgeward/jsx'
import { html, raw } from 'hono/html'

type Html = ReturnType<typeof html>

const STYLES = `
:root{color-scheme:light dark;font:1rem/1.6 system-ui,sans-serif}
body{max-width:44rem;margin:0 auto;padding:1.5rem 1rem;background:light-dark(#f3f4f8,#0f1117);color:light-dark(#191c26,#eceef5)}
nav{display:flex;flex-wrap:wrap;gap:.5rem 1.25rem;align-items:center;margin-bottom:1.5rem}
nav>:last-child{margin-inline-start:auto}
a,button{color:light-dark(#3651d4,#9db1ff)}
button{padding:0;border:0;background:none;font:inherit;text-decoration:underline;cursor:pointer}
input,select{font:inherit}
main form{display:flex;flex-wrap:wrap;gap:.5rem 1rem;align-items:center}
main{padding:.75rem 2rem 1.25rem;border-radius:16px;background:light-dark(#fff,#1a1d27);overflow-wrap:anywhere}
`

export async function view(title: string, content: Html): Promise<Awaited<Html>> {
  const { auth, nonce } = currentSecurity()
  const account =
    auth.level === 'anonymous'
      ? html`<a href="/login">Sign in</a>`
      : html`<form method="post" action="/logout">${auth.name} · <button>Sign out</button></form>`

  const acting =
    auth.impersonator &&
    html`<form method="post" action="/logout/impersonate">${auth.impersonator.name}, you act as ${auth.name}. <button>Stop</button></form>`
  const admin = (await mayOpen('/admin')) && html`<a href="/admin">Admin</a>`

  return html`<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>${title} · Edgeward demo</title>
<link rel="icon" href="data:,">
<style nonce="${nonce}">${raw(STYLES)}</style>
<nav><a href="/">Home</a><a href="/user">User</a><a href="/notes">Notes</a>${admin}<a href="/api/me">API</a>${account}</nav>
<main>${acting}<h1>${title}</h1>${content}</main>
</html>`
}
