import type { Unavailable } from "../../../../contracts/activity";
import type { CheckInfo, Outcome } from "../../../../contracts/health";
import type { Settings } from "../../../../contracts/settings";
import type { Session } from "../connection/session";

export interface PostgresCheck extends CheckInfo {
  /** Why whatever it found would mean nothing. It is then skipped. */
  blindness?(session: Session): Promise<Unavailable | null>;
  /**
   * In a read-only transaction. A check of the group "connections" gets the database's oid when the
   * session is on another database, because the server is full.
   */
  run(session: Session, limits: Settings["health"], oid?: number): Promise<Outcome>;
}

/**
 * The users' own tables, with `name` quoted and qualified. Sizes come from the planner's page
 * counts, since asking the file system takes a lock on each table.
 */
export const TABLES = `
  SELECT c.oid, format('%I.%I', n.nspname, c.relname) AS name, n.nspname, c.relname, c.relkind, c.relispartition,
    c.relpages::int8 * current_setting('block_size')::int AS bytes, c.reltuples, c.reloptions
  FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace
  WHERE c.relkind IN ('r', 'p', 'm') AND c.relpersistence <> 't' AND n.nspname !~ '^pg_' AND n.nspname <> 'information_schema'
    AND NOT EXISTS (SELECT FROM pg_depend WHERE classid = 'pg_class'::regclass AND objid = c.oid AND deptype = 'e')`;

export const percent = (share: number): string => `${Math.floor(share * 100)}%`;
