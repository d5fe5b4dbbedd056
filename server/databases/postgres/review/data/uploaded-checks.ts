// A check evaluates the plan's own expressions on the target, perhaps as a superuser, and before
// anyone has approved them. So for uploaded SQL it may only compute, and read ordinary tables.
import type { Session } from "../../connection/session";
import { parseSql } from "../../migrations/parse-script";
import { findAll, namesCalledIn, Undecidable, wordsOf } from "../syntax";

/** Volatile, or named like the server's own functions, and yet they only make a value. */
const HARMLESS =
  "random|random_normal|gen_random_uuid|gen_random_bytes|uuidv[47]|uuid_generate_v[14]|clock_timestamp|timeofday|pg_(typeof|input_\\w+|column_size|collation_for)";

/** Of the server's own functions that are not volatile: those that run a query, or show the server. */
const REVEALING = "^pg_|_to_xml|^current_setting$|^inet_server_";

/** The target may also be the state database. */
const TEAM_SCHEMA = "studio_team";

/** A function of the target's own counts only if it is immutable, since another may run any SQL. */
const FORBIDDEN = `
  SELECT 'calls ' || proname || '()' FROM pg_catalog.pg_proc
  WHERE (proname = ANY ($1) OR (proname = ANY ($2) AND pronargs > 0 AND pronargs - pronargdefaults <= 1))
    AND proname !~ '^(${HARMLESS})$' AND prorettype <> 'tsm_handler'::regtype
    AND CASE WHEN oid < 16384 THEN provolatile = 'v' OR proname ~ '${REVEALING}' ELSE provolatile <> 'i' END
  UNION ALL SELECT 'reads ' || relname FROM pg_catalog.pg_class c
  WHERE relname = ANY ($3) AND (relkind = 'f'
    OR relnamespace = to_regnamespace('${TEAM_SCHEMA}') AND ('${TEAM_SCHEMA}' = ANY ($4) OR pg_table_is_visible(c.oid))
    OR relnamespace = 'pg_catalog'::regnamespace AND (relname ~ '^pg_(stat|settings|user_mappings)' OR NOT has_table_privilege('public', c.oid, 'SELECT')))
  LIMIT 1`;

/** `(x).f` and `x.f` are other ways to write `f(x)`. */
function fieldsIn(tree: unknown): string[] {
  return [
    ...findAll(tree, "A_Indirection").flatMap(({ indirection }) => wordsOf(indirection)),
    ...findAll(tree, "ColumnRef").flatMap(({ fields }) => wordsOf(fields).slice(1)),
  ];
}

export async function assertOnlyComputes(session: Session, sql: string): Promise<void> {
  const tree = await parseSql(sql).catch(() => undefined);
  if (tree?.stmts?.length !== 1) throw new Undecidable("it cannot be turned into a query");
  const relations = findAll(tree, "RangeVar");
  const forbidden = await session.value(FORBIDDEN, [
    namesCalledIn(tree),
    fieldsIn(tree),
    relations.map(({ relname = "" }) => relname),
    relations.map(({ schemaname = "" }) => schemaname),
  ]);
  if (forbidden) throw new Undecidable(`it ${forbidden}, which a check of uploaded SQL must not`);
}
