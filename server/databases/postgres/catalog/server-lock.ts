import type { ServerLock } from "../../../../contracts/tables";
import type { Session } from "../connection/session";

export type LockCause = "standby" | "read-only-default";

/** An SQL expression for the `LockCause`, or NULL. */
export const LOCK_CAUSE = `
  CASE WHEN pg_catalog.pg_is_in_recovery() THEN 'standby'
    WHEN pg_catalog.current_setting('default_transaction_read_only')::bool THEN 'read-only-default' END`;

export const SERVER_LOCKS: Record<LockCause, ServerLock> = {
  standby: {
    cause: "standby",
    why: "This server is a standby: it replays a primary's changes, and takes none of its own.",
    fix: "To write, connect to the primary.",
  },
  "read-only-default": {
    cause: "read-only-default",
    why: "The setting default_transaction_read_only is on for this server, database or role.",
    fix: "To write, have its owner turn the setting off, or connect as another role.",
  },
};

export async function readServerLock(session: Session): Promise<ServerLock | null> {
  const cause = (await session.value(`SELECT ${LOCK_CAUSE}`)) as LockCause | null;
  return cause && SERVER_LOCKS[cause];
}
