import type pg from "pg";
import { StudioError } from "../../../base/errors";
import { OWN_QUERY } from "../sql";

const STATE = `SELECT ${OWN_QUERY} pg_catalog.pg_is_in_recovery()::text AS standby,
  pg_catalog.current_setting('transaction_read_only') AS read_only`;

/** Throws unless the session is of the kind that `target_session_attrs` wants. */
export async function checkSessionKind(
  client: pg.Client,
  wanted: string,
  server: string,
): Promise<void> {
  if (wanted === "any") return;
  const [state] = (await client.query<{ standby: string; read_only: string }>(STATE)).rows;
  const role = state?.standby === "true" ? "standby" : "primary";
  const access = state?.read_only === "on" ? "read-only" : "read-write";
  if (wanted === role || wanted === access) return;
  throw new StudioError({
    // It passes when a failover has finished, so it is retried like a server that is down.
    code: "connection_refused",
    message: `${server} is not what target_session_attrs=${wanted} asks for.`,
    why: `It is a ${role}, and its sessions are ${access}.`,
    fix: "Add a host of that kind to the URL, or change target_session_attrs.",
  });
}
