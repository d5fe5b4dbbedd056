import { randomUUID } from "node:crypto";
import type { Unavailable } from "../../../../contracts/activity";
import type { CheckInfo, Outcome } from "../../../../contracts/health";
import type { Settings } from "../../../../contracts/settings";
import { OWN_QUERY } from "../../sql/statement";
import type { Sight } from "../activity/sight";
import { serverErrorOf } from "../connection/query-errors";
import type { Session } from "../connection/session";
import { quoteName, quoteTable, quoteValue } from "../sql";

export interface CheckContext {
  session: Session;
  sight: Sight;
  /** Null where the URL names none. Every database but the server's own is then checked. */
  database: string | null;
  limits: Settings["health"];
  /** The warnings of the catalog about tables that it left out, as they are met. */
  skipped: string[];
}

export interface MysqlCheck extends CheckInfo {
  run(context: CheckContext): Promise<Outcome>;
}

const SYSTEM_DATABASES = "'mysql', 'sys', 'information_schema', 'performance_schema'";
const UNKNOWN_DATABASE = 1049;
const NO_SUCH_TABLE = 1146;
/** A lock was not granted in time, or the table's definition is being changed. */
const SKIPPED = [1205, 1684];

export const IS_TABLE = "TABLE_TYPE IN ('BASE TABLE', 'SYSTEM VERSIONED')";

/** For the column TABLE_SCHEMA. */
export const inScope = ({ database }: Pick<CheckContext, "database">): string =>
  database === null
    ? `TABLE_SCHEMA NOT IN (${SYSTEM_DATABASES})`
    : `TABLE_SCHEMA = ${quoteValue(database)}`;

/** Reads the catalog, whose rows are named by these two columns. */
export async function selectByTable<Row>(
  context: CheckContext,
  list: string,
  view: string,
  condition: string,
): Promise<(Row & { schema: string; table: string })[]> {
  const { session, skipped } = context;
  const rows = await session.select<Row & { schema: string; table: string }>(
    `SELECT ${OWN_QUERY} TABLE_SCHEMA AS \`schema\`, TABLE_NAME AS \`table\`, ${list}
     FROM information_schema.${view} WHERE ${inScope(context)} AND ${condition}`,
  );
  const warnings = await session.readWarnings();
  skipped.push(
    ...warnings.filter(({ errno }) => SKIPPED.includes(errno)).map(({ message }) => message),
  );
  return rows;
}

/**
 * The catalog silently leaves out the tables and columns on which a user has no privilege. Only a
 * user who may read every table is told that one does not exist.
 */
export async function hiddenTables({
  session,
  sight,
  database,
}: CheckContext): Promise<Unavailable | null> {
  const absent = randomUUID();
  const errno = await session
    .run(`SELECT ${OWN_QUERY} 1 FROM ${quoteTable({ schema: database ?? absent, table: absent })}`)
    .then(
      () => undefined,
      (error: unknown) => serverErrorOf(error)?.errno ?? Promise.reject(error),
    );
  if (errno === NO_SUCH_TABLE || errno === UNKNOWN_DATABASE) return null;
  return {
    why: `The user ${sight.account} may not read every table, so some may be hidden from it.`,
    fix: `GRANT SELECT ON ${database === null ? "*" : quoteName(database)}.* TO ${sight.account};`,
  };
}

export const nameOf = ({ schema, table }: { schema: string; table: string }): string =>
  `${schema}.${table}`;

export const percent = (share: number): string => `${Math.floor(share * 100)}%`;

/** MariaDB cannot write a setting to a file by itself. */
export function setGlobally(
  { isMariaDb }: Pick<Sight, "isMariaDb">,
  name: string,
  value: string | number,
): string {
  return isMariaDb
    ? `-- Put it in the server's option file too, or a restart undoes it.\nSET GLOBAL ${name} = ${value};`
    : `SET PERSIST ${name} = ${value};`;
}

export const unseenOutcome = (unseen: Unavailable): Outcome => ({
  summary: unseen.why,
  findings: [],
  unseen,
});
