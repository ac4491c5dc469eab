import type { Client } from 'edgeward/client'
import { type ReactNode, useEffect, useState } from 'react'

interface User {
  readonly name: string
}

export function App({
  client,
  registerUrl,
}: {
  client: Client<User>
  registerUrl: string
}): ReactNode {
  // `null` until the server has answered.
  const [user, setUser] = useState<User | undefined | null>(null)
  const [greetings, setGreetings] = useState('')
  const [error, setError] = useState('')

  useEffect(() => {
    client.user().then(setUser, (fault: Error) => setError(fault.message))
  }, [client])

  /** Runs an action, and then shows who is logged in, or what went wrong. */
  async function act(action: () => Promise<unknown>): Promise<void> {
    setError('')
    setGreetings('')
    try {
      await action()
      setUser(await client.user())
    } catch (fault) {
      setError((fault as Error).message)
    }
  }

  async function greet(): Promise<void> {
    const ask = async (body: string): Promise<string> =>
      (await (await client.fetch('/api/greetings', { method: 'POST', body })).json()).text
    setGreetings((await Promise.all(['Hello', 'Hola', 'Ciao'].map(ask))).join('. '))
  }

  return (
    <>
      <h1>{user ? `Signed in as ${user.name}` : 'Sign in'}</h1>
      {error && <p role="alert">{error}</p>}
      {user && (
        <section>
          <button type="button" onClick={() => act(greet)}>
            Greet me
          </button>
          <button type="button" onClick={() => act(client.logout)}>
            Sign out
          </button>
          <output>{greetings}</output>
        </section>
      )}
      {user === undefined && (
        <form action={(form) => act(() => client.login(Object.fromEntries(form)))}>
          <label>
            Username <input name="username" autoComplete="username" required />
          </label>
          <label>
            Password{' '}
            <input name="password" type="password" autoComplete="current-password" required />
          </label>
          <button type="submit">Sign in</button>
          <a href={registerUrl}>Create an account</a>
        </form>
      )}
    </>
  )
}
