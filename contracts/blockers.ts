/** A session of the database server that holds a lock which someone else needs. */
export interface Blocker {
  /** The server's own number for the session. */
  pid: number;
  user: string | null;
  application: string | null;
  state: string | null;
  /** Null when the server does not show it, or the reader may not see other people's queries. */
  query: string | null;
  /** The age of its transaction. */
  seconds: number | null;
}
