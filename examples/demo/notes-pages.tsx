import { Authorize, CsrfInput, CurrentUser } from 'edgeward/jsx'
import { authorize } from 'edgeward/method'
import { type Context, Hono } from 'hono'
import { bodyLimit } from 'hono/body-limit'
import type { FC } from 'hono/jsx'
import type { Env } from './env.js'
import { mayCount, type Note, notesIn } from './notes.js'
import { view } from './view.js'

const Item: FC<{ note: Note }> = ({ note }) => (
  <li>
    <p>
      {note.text} <small>by {note.author}</small>
    </p>
    <Authorize access={({ auth }) => auth.name === note.author}>
      <form method="post" action={`/notes/${note.id}/share`}>
        <label>
          Share with <input name="user" required />
        </label>
        <button type="submit">Share</button>
        <button type="submit" formaction={`/notes/${note.id}/delete`} formnovalidate>
          Delete
        </button>
      </form>
    </Authorize>
  </li>
)

const Page: FC<{ notes: readonly Note[] }> = ({ notes }) => (
  <>
    <p>
      The notes that <CurrentUser /> may read.{' '}
      <Authorize access={mayCount}>
        <a href="/notes/count">Count all notes</a>
      </Authorize>
    </p>
    <form method="post" action="/notes">
      <CsrfInput />
      <label>
        New note <input name="text" maxlength={500} required />
      </label>
      <button type="submit">Add</button>
    </form>
    <ul>
      {notes.map((note) => (
        <Item note={note} />
      ))}
    </ul>
  </>
)

const field = async (c: Context, name: string): Promise<string> =>
  new URLSearchParams(await c.req.text()).get(name) ?? ''

export const notes = new Hono<{ Bindings: Env }>()
  .use(bodyLimit({ maxSize: 8192 }))
  .get('/', async (c) => c.html(view('Notes', <Page notes={await notesIn(c.env.DB).list()} />)))
  .get('/count', authorize(mayCount), async (c) =>
    c.html(view('All notes', <p>There are {await notesIn(c.env.DB).count()}.</p>)),
  )
  .post('/', async (c) => {
    await notesIn(c.env.DB).add(await field(c, 'text'))
    return c.redirect('/notes', 303)
  })
  .post('/:id/share', async (c) => {
    await notesIn(c.env.DB).share(c.req.param('id'), await field(c, 'user'))
    return c.redirect('/notes', 303)
  })
  .post('/:id/delete', async (c) => {
    await notesIn(c.env.DB).remove(c.req.param('id'))
    return c.redirect('/notes', 303)
  })
