export const USAGE = `Usage, in a Worker project:

  edgeward explain METHOD PATH   What the rules decide for a request, and why
      --role NAME, --authority NAME   What the caller holds; each may be repeated
      --user NAME                     The caller's name. With none of the three: a visitor
      --ip ADDRESS                    The client's address
      --json

  edgeward audit                 Who may call each route, and what looks wrong
      --json                          As JSON. Commit this as a snapshot
      --html FILE                     Write it as one page
      --check FILE                    Compare it with a snapshot

  -c, --config FILE   The Wrangler configuration
  -e, --env NAME      An environment in it
  -h, --help

Exit codes: 0 if granted or unchanged, 1 if denied or changed, 2 if it could not be worked out.`

/** A mistake that the user can mend. Its message is all that is printed. */
export class UsageError extends Error {}
