import type { ActiveSessions } from "../../../../contracts/activity";
import { mysqlShape } from "../../../../instrument/sql-shape";
import { OWN_QUERY } from "../../sql/statement";
import type { Session } from "../connection/session";
import { IS_CLIENT, IS_REPLICA, LAST_STATEMENTS, processList } from "./process-list";
import type { Sight } from "./sight";

export type ActiveRow = ActiveSessions & { database: string | null };

/** The server names the stage that a statement is in, and a wait for a lock is one of those. */
export async function readActive(session: Session, sight: Sight): Promise<ActiveRow[]> {
  const hasDigests = !sight.performanceSchema;
  const { rows } = await session.run(`
    SELECT ${OWN_QUERY} p.DB, t.trx_state <=> 'LOCK WAIT', p.STATE, LEFT(p.INFO, 1024), ${hasDigests ? "s.DIGEST" : "NULL"}
    FROM ${processList(session, sight)} ${hasDigests ? LAST_STATEMENTS : ""}
    WHERE ${IS_CLIENT} AND NOT ${IS_REPLICA} AND p.COMMAND IN ('Query', 'Execute') AND p.ID <> CONNECTION_ID()`);
  return rows
    .filter(([, , , query]) => !query?.includes(OWN_QUERY))
    .map(([database = null, waitsForRow, state, query, digest = null]) => ({
      database,
      wait: waitsForRow === "1" ? "Waiting for row lock" : state || "executing",
      query: query ? mysqlShape(query) : null,
      statementId: digest,
      count: 1,
    }));
}
