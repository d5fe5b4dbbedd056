import type { Session } from "../connection/session";
import type { Sight } from "./sight";

/** The server's own threads, which use none of `max_connections`. */
export const IS_CLIENT = "p.COMMAND <> 'Daemon' AND p.USER <> 'system user'";

/** A replica that reads the binary log. */
export const IS_REPLICA = "p.COMMAND LIKE 'Binlog Dump%'";

export const WAITS_FOR_TABLE =
  "(p.STATE LIKE 'Waiting for %lock' OR p.STATE = 'Waiting for table flush' OR p.STATE = 'User lock')";

const NO_TRANSACTIONS =
  "(SELECT NULL AS trx_mysql_thread_id, NULL AS trx_state, NULL AS trx_started)";
const NO_NAMES = "(SELECT NULL AS PROCESSLIST_ID, NULL AS ATTR_VALUE)";
const NAMES = `(SELECT PROCESSLIST_ID, MIN(ATTR_VALUE) AS ATTR_VALUE
  FROM performance_schema.session_connect_attrs WHERE ATTR_NAME = 'program_name' GROUP BY 1)`;

/**
 * Each connection `p`, with its transaction `t` and its program's name `a` where the user may see
 * those. MySQL's older list holds a lock that every new connection needs, so the newer is preferred.
 */
export function processList({ facts }: Session, sight: Sight): string {
  const hasNewer = !facts.isMariaDb && facts.versionNumber >= 80_022 && sight.isPerformanceSchemaOn;
  return `${hasNewer ? "performance_schema.processlist" : "information_schema.PROCESSLIST"} p
    LEFT JOIN ${sight.sessions ? NO_TRANSACTIONS : "information_schema.INNODB_TRX"} t ON t.trx_mysql_thread_id = p.ID
    LEFT JOIN ${sight.performanceSchema ? NO_NAMES : NAMES} a ON a.PROCESSLIST_ID = p.ID`;
}

/** Whether a session or a table is the database's. A URL that names none covers the whole server. */
export function isOfDatabase(
  foldsNames: boolean,
  database: string | null,
  name: string | null,
): boolean {
  if (database === null) return true;
  return foldsNames ? name?.toLowerCase() === database.toLowerCase() : name === database;
}

/** performance_schema remembers a connection's last statement, and numbers each. */
export const LAST_STATEMENTS = `
  LEFT JOIN performance_schema.threads h ON h.PROCESSLIST_ID = p.ID
  LEFT JOIN performance_schema.events_statements_current s ON s.THREAD_ID = h.THREAD_ID AND s.NESTING_EVENT_LEVEL = 0`;
