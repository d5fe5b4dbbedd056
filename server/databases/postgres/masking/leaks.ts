// Every way in which the connected login could come to read a masked column.

import type { Mask } from "../../../../contracts/masking";
import type { Session } from "../connection/session";
import { CASCADING, MASKED, maskedParameter } from "./cascades";
import { FILE_READERS, FIRST_USER_OID, inExtension, VALUE_CATALOGS } from "./lineage";

const STRONG_ROLES =
  "'pg_read_all_data', 'pg_write_all_data', 'pg_read_server_files', 'pg_write_server_files', 'pg_execute_server_program', 'pg_read_all_stats'";

/**
 * Of `p`: it runs with its owner's rights, or outside the server's checks. A trigger's function
 * cannot be called.
 */
export const IS_STRONG_FUNCTION = `
  (p.proname ~ '${FILE_READERS}' AND p.prolang IN (SELECT oid FROM pg_language WHERE lanname IN ('c', 'internal'))
    OR p.oid >= ${FIRST_USER_OID} AND p.prorettype NOT IN ('trigger'::regtype, 'event_trigger'::regtype)
      AND (p.prosecdef OR p.prolang IN (SELECT oid FROM pg_language WHERE NOT lanpltrusted AND lanname <> 'internal')
        AND NOT ${inExtension("pg_proc", "p.oid")}))`;

/** Of `c`: a write to it runs a rule, which reads with the rights of the table's owner. */
export const HAS_WRITE_RULE =
  "EXISTS (SELECT FROM pg_rewrite w WHERE w.ev_class = c.oid AND w.ev_type <> '1' AND c.oid >= 16384)";

/** Of `c`: such as pg_stat_statements, which is granted to all and decides for itself what it shows. */
export const IS_EXTENSION_VIEW = `(c.relkind = 'v' AND ${inExtension("pg_class", "c.oid")})`;

/** SET ROLE reaches every role that the login is a member of, whether it inherits from it or not. */
const ROLES = "SELECT * FROM pg_roles WHERE pg_has_role(session_user, oid, 'MEMBER')";

const POWERS = `
  SELECT CASE WHEN rolname = session_user THEN '' ELSE format('can become %I, which ', rolname) END || power AS leak
  FROM (${ROLES}) r, LATERAL (VALUES (rolsuper, 'is a superuser'), (rolcreaterole, 'can create roles'),
    (rolreplication, 'can read the log of changes')) powers(has, power)
  WHERE has AND (rolname = session_user OR NOT (SELECT rolsuper FROM pg_roles WHERE rolname = session_user))`;

const anyRole = (test: string): string => `EXISTS (SELECT FROM roles r WHERE ${test})`;

/**
 * Whoever can create or own an object can plant a trigger or a function, which the studio's own
 * login would then run.
 */
const PRIVILEGES = `
  WITH RECURSIVE roles AS MATERIALIZED (${ROLES}), ${MASKED}, ${CASCADING}
  SELECT format('is a member of %I', rolname) AS leak FROM roles WHERE rolname IN (${STRONG_ROLES})
  UNION ALL SELECT DISTINCT format('leads to a database without %s', label) FROM masked WHERE oid IS NULL
  UNION ALL SELECT format('can read %s.%I', label, c.column) FROM masked c
    WHERE c.column IS NOT NULL AND c.oid IS NOT NULL
      AND (c.attnum IS NULL OR ${anyRole("has_column_privilege(r.oid, c.oid, c.attnum, 'SELECT, REFERENCES')")})
  UNION ALL SELECT format('can use %s', label) FROM masked c
    WHERE c.column IS NULL AND NOT ${IS_EXTENSION_VIEW} AND ${anyRole(`has_any_column_privilege(r.oid, c.oid, 'SELECT, REFERENCES')
      OR c.relkind = 'v' AND (has_any_column_privilege(r.oid, c.oid, 'UPDATE') OR has_table_privilege(r.oid, c.oid, 'DELETE'))`)}
  UNION ALL SELECT format('can read %s', c.oid::regclass) FROM pg_class c
    WHERE c.relnamespace IN ('pg_catalog'::regnamespace, 'pg_toast'::regnamespace) AND c.relname ~ '${VALUE_CATALOGS}'
      AND ${anyRole("has_table_privilege(r.oid, c.oid, 'SELECT')")}
  UNION ALL SELECT format('can call %s, which has rights of its own', p.oid::regprocedure) FROM pg_proc p
    WHERE ${IS_STRONG_FUNCTION} AND ${anyRole("has_function_privilege(r.oid, p.oid, 'EXECUTE')")}
  UNION ALL SELECT format('can use the foreign server %I', s.srvname) FROM pg_foreign_server s
    WHERE ${anyRole("has_server_privilege(r.oid, s.oid, 'USAGE')")}
  UNION ALL SELECT format('can write to %s, which has a rule', c.oid::regclass) FROM pg_class c
    WHERE c.relhasrules AND ${HAS_WRITE_RULE}
      AND ${anyRole("has_any_column_privilege(r.oid, c.oid, 'INSERT, UPDATE') OR has_table_privilege(r.oid, c.oid, 'DELETE')")}
  UNION ALL SELECT DISTINCT format('can %s %s, from which a foreign key cascades to a masked table',
      CASE w.attnum WHEN 0 THEN 'delete from' ELSE 'update a key of' END, w.oid::regclass) FROM cascading w
    WHERE ${anyRole("CASE w.attnum WHEN 0 THEN has_table_privilege(r.oid, w.oid, 'DELETE') ELSE has_column_privilege(r.oid, w.oid, w.attnum, 'UPDATE') END")}
  UNION ALL SELECT format('owns, or can put a trigger on, %s', c.oid::regclass) FROM pg_class c
    WHERE c.relkind IN ('r', 'p', 'v', 'm', 'f') AND c.relpersistence <> 't'
      AND ${anyRole("c.relowner = r.oid OR has_table_privilege(r.oid, c.oid, 'TRIGGER')")}
  UNION ALL SELECT format('owns the function %s', p.oid::regprocedure) FROM pg_proc p JOIN pg_namespace n ON n.oid = p.pronamespace
    WHERE n.nspname !~ '^pg_temp_' AND p.proowner IN (SELECT oid FROM roles)
  UNION ALL SELECT format('can create objects in the schema %I', n.nspname) FROM pg_namespace n
    WHERE n.nspname !~ '^pg_(toast_)?temp_' AND ${anyRole("n.nspowner = r.oid OR has_schema_privilege(r.oid, n.oid, 'CREATE')")}
  UNION ALL SELECT 'can create schemas' WHERE ${anyRole("has_database_privilege(r.oid, current_database(), 'CREATE')")}`;

export async function findLeaks(session: Session, mask: Mask): Promise<string[]> {
  const ask = async (sql: string, parameters: string[] = []): Promise<string[]> =>
    (await session.select<{ leak: string }>(sql, parameters)).map(({ leak }) => leak);
  // The login can set its own search path, and must not shadow the catalog with it.
  await session.run("SET LOCAL search_path = pg_catalog, pg_temp");
  const powers = await ask(POWERS);
  if (powers.length > 0) return powers;
  return ask(PRIVILEGES, [maskedParameter(mask)]);
}
