import { IN_THIS_DATABASE, statementsSchema } from "../activity/statements";
import type { Session } from "../connection/session";
import { isOwnText } from "../own-queries";

/** A statement as pg_stat_statements has it, with what decides the meaning of its names. */
export interface Recorded {
  id: string;
  /** Whole, with `$1` for each value. */
  text: string;
  /** The role that ran it most, quoted, if the studio may act as that role. */
  role: string | null;
  searchPath: string;
}

/** A search path that the application sets in its own sessions is not recorded anywhere. */
const SEARCH_PATH = `
  replace(coalesce(
    (SELECT substr(setting, length('search_path=') + 1) FROM pg_db_role_setting, unnest(setconfig) setting
     WHERE setrole = userid AND setdatabase IN (0, dbid) AND starts_with(setting, 'search_path=')
     ORDER BY setdatabase DESC LIMIT 1),
    current_setting('search_path')), '"$user"', quote_ident(pg_get_userbyid(userid)))`;

/** In the order of `ids`. `schema` is the one that the URL names. */
export async function readRecorded(
  session: Session,
  ids: string[],
  schema: string | undefined,
): Promise<Recorded[]> {
  const home = await statementsSchema(session);
  if (home === null) return [];
  const found = await session.select<Recorded>(
    `SELECT DISTINCT ON (queryid) queryid::text AS id, query AS text,
       concat(quote_ident($2) || ', ', ${SEARCH_PATH}) AS "searchPath",
       (SELECT quote_ident(rolname) FROM pg_roles WHERE oid = userid AND pg_has_role(oid, 'MEMBER')) AS role
     FROM ${home}.pg_stat_statements WHERE ${IN_THIS_DATABASE} AND queryid::text = ANY ($1)
     ORDER BY queryid, total_exec_time DESC`,
    [ids, schema ?? null],
  );
  return ids.flatMap((id) => found.filter((one) => one.id === id && !isOwnText(one.text)));
}
