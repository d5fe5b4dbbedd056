import type { TableStructure } from "../../../../contracts/structure";
import type { TableName } from "../../../../contracts/tables";
import { ESTIMATED_ROWS, TABLE_KIND } from "../catalog/queries";
import { noSuchTableError } from "../catalog/relation";
import type { Session } from "../connection/session";
import { type DdlFacts, ddlOf } from "./ddl";
import { readLeftOut } from "./left-out";
import { readPrivileges } from "./privileges";
import { optionList, readSettings } from "./settings";

/** A partitioned table or index has no storage of its own. */
const overParts = (measure: string, relation: string): string =>
  `coalesce((SELECT sum(${measure}(relid)) FROM pg_partition_tree(${relation})), ${measure}(${relation}))`;

const RELATION = `
  SELECT c.oid, c.relkind, c.oid::regclass::text AS name, ${TABLE_KIND} AS kind, obj_description(c.oid, 'pg_class') AS comment,
    ${ESTIMATED_ROWS} AS "estimatedRows", CASE WHEN c.relkind NOT IN ('v', 'f') THEN ${overParts("pg_total_relation_size", "c.oid")} END AS bytes,
    c.relrowsecurity AS "rowSecurity", c.relforcerowsecurity AS "forcesRowSecurity", c.relpersistence = 'u' AS unlogged, c.relispopulated AS populated,
    nullif(concat_ws(', ', ${optionList("c.reloptions")}, ${optionList("(SELECT reloptions FROM pg_class WHERE oid = c.reltoastrelid)", "toast.")}), '') AS options,
    c.relowner::regrole::text AS owner, nullif(c.reloftype, 0)::regtype::text AS "ofType", current_setting('server_version_num')::int AS version,
    (SELECT quote_ident(amname) FROM pg_am WHERE oid = c.relam AND amname <> 'heap') AS method,
    (SELECT quote_ident(spcname) FROM pg_tablespace WHERE oid = c.reltablespace) AS tablespace,
    CASE WHEN c.relkind IN ('v', 'm') THEN pg_get_viewdef(c.oid, true) END AS query,
    pg_get_partkeydef(c.oid) AS "partitionKey", pg_get_expr(c.relpartbound, c.oid) AS bounds,
    ARRAY(SELECT inhparent::regclass::text FROM pg_inherits WHERE inhrelid = c.oid ORDER BY inhseqno) AS parents,
    (SELECT quote_ident(srvname) || coalesce(' OPTIONS (' || (SELECT string_agg(format('%I %L', option_name, option_value), ', ') FROM pg_options_to_table(ftoptions)) || ')', '')
      FROM pg_foreign_table JOIN pg_foreign_server s ON s.oid = ftserver WHERE ftrelid = c.oid) AS server
  FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace
  WHERE n.nspname::text = $1 AND c.relname::text = $2 AND c.relkind IN ('r', 'p', 'v', 'm', 'f')`;

const COLUMNS = `
  SELECT attname AS name, quote_ident(attname) AS quoted, format_type(atttypid, atttypmod) AS type, NOT attnotnull AS nullable,
    attislocal AS "isOwn", col_description(attrelid, attnum) AS comment, attidentity <> '' OR attgenerated <> '' AS "isGenerated",
    CASE WHEN attcollation <> t.typcollation THEN attcollation::regcollation::text END AS collation,
    CASE WHEN attidentity <> '' THEN format('GENERATED %s AS IDENTITY', CASE attidentity WHEN 'a' THEN 'ALWAYS' ELSE 'BY DEFAULT' END)
      WHEN attgenerated <> '' THEN format('GENERATED ALWAYS AS (%s) %s', pg_get_expr(adbin, adrelid), CASE attgenerated WHEN 's' THEN 'STORED' ELSE 'VIRTUAL' END)
      ELSE pg_get_expr(adbin, adrelid) END AS default,
    (SELECT json_build_object('nullable', NOT bool_or(p.attnotnull), 'default', min(pg_get_expr(d.adbin, d.adrelid)))
      FROM pg_inherits JOIN pg_attribute p ON p.attrelid = inhparent LEFT JOIN pg_attrdef d ON d.adrelid = p.attrelid AND d.adnum = p.attnum
      WHERE inhrelid = a.attrelid AND p.attname = a.attname HAVING count(*) > 0) AS inherited,
    (SELECT string_agg(format('%I %L', option_name, option_value), ', ') FROM pg_options_to_table(attfdwoptions)) AS options
  FROM pg_attribute a JOIN pg_type t ON t.oid = atttypid LEFT JOIN pg_attrdef ON adrelid = attrelid AND adnum = attnum
  WHERE attrelid = $1::oid AND attnum > 0 AND NOT attisdropped ORDER BY attnum`;

const SEQUENCES = `
  SELECT s.oid, s.oid::regclass::text AS quoted, quote_ident(attname) AS column, seqtypid::regtype::text AS type, deptype = 'i' AS "isIdentity",
    s.relname = format('%s_%s_seq', t.relname, attname) AS "hasUsualName", obj_description(s.oid, 'pg_class') AS comment,
    CASE WHEN s.relpersistence = t.relpersistence AND deptype = 'i' THEN NULL WHEN s.relpersistence = 'u' THEN 'UNLOGGED'
      WHEN deptype = 'i' AND current_setting('server_version_num')::int >= 150000 THEN 'LOGGED' END AS persistence,
    concat_ws(' ', 'START ' || nullif(seqstart, CASE WHEN seqincrement > 0 THEN seqmin ELSE seqmax END),
      'INCREMENT ' || nullif(seqincrement, 1), 'MINVALUE ' || nullif(seqmin, CASE WHEN seqincrement > 0 THEN 1 ELSE -top - 1 END),
      'MAXVALUE ' || nullif(seqmax, CASE WHEN seqincrement > 0 THEN top ELSE -1 END), 'CACHE ' || nullif(seqcache, 1), CASE WHEN seqcycle THEN 'CYCLE' END) AS options
  FROM pg_depend JOIN pg_sequence ON seqrelid = objid JOIN pg_class s ON s.oid = objid JOIN pg_class t ON t.oid = refobjid
    JOIN pg_attribute ON attrelid = refobjid AND attnum = refobjsubid,
    LATERAL (SELECT CASE seqtypid WHEN 'int2'::regtype THEN 32767 WHEN 'int4'::regtype THEN 2147483647 ELSE 9223372036854775807 END) type(top)
  WHERE classid = 'pg_class'::regclass AND refclassid = classid AND refobjid = $1::oid ORDER BY attnum, s.relname`;

/**
 * Since PostgreSQL 18, NOT NULL is a constraint. These are the ones that a plain NOT NULL would not
 * make again.
 */
const NOT_NULLS = `
  SELECT quote_ident(conname) AS quoted, quote_ident(attname) AS column, pg_get_constraintdef(k.oid) AS definition,
    obj_description(k.oid, 'pg_constraint') AS comment, true AS "isOwn", convalidated AS "isInline"
  FROM pg_constraint k JOIN pg_class c ON c.oid = conrelid JOIN pg_attribute ON attrelid = conrelid AND attnum = conkey[1]
  WHERE conrelid = $1::oid AND contype = 'n' AND conislocal AND (conname <> format('%s_%s_not_null', relname, attname)
    OR connoinherit OR NOT convalidated OR obj_description(k.oid, 'pg_constraint') IS NOT NULL) ORDER BY attnum`;

const INDEXES = `
  SELECT c.relname AS name, c.oid::regclass::text AS quoted, pg_get_indexdef(c.oid) AS definition, obj_description(c.oid, 'pg_class') AS comment,
    ${overParts("pg_relation_size", "c.oid")} AS bytes, ${overParts("pg_stat_get_numscans", "c.oid")} AS scans, indisvalid AS valid,
    NOT c.relispartition AND NOT EXISTS (SELECT FROM pg_constraint WHERE conindid = c.oid AND contype IN ('p', 'u', 'x')) AS "isOwn"
  FROM pg_index JOIN pg_class c ON c.oid = indexrelid WHERE indrelid = $1::oid ORDER BY indisprimary DESC, 1`;

const CONSTRAINTS = `
  SELECT conname AS name, quote_ident(conname) AS quoted, pg_get_constraintdef(k.oid, true) AS definition,
    obj_description(k.oid, 'pg_constraint') AS comment, conislocal AND conparentid = 0 AS "isOwn", convalidated AND conrelid <> confrelid AS "isInline",
    CASE contype WHEN 'p' THEN 'Primary key' WHEN 'u' THEN 'Unique' WHEN 'f' THEN 'Foreign key' WHEN 'x' THEN 'Exclusion' ELSE 'Check' END AS kind
  FROM pg_constraint k WHERE conrelid = $1::oid AND contype IN ('p', 'u', 'f', 'x', 'c')
    AND NOT EXISTS (SELECT FROM pg_constraint above WHERE above.oid = k.conparentid AND above.conrelid = k.conrelid)
  ORDER BY strpos('pufxc', contype::text), 1`;

const TRIGGERS = `
  SELECT tgname AS name, quote_ident(tgname) AS quoted, pg_get_triggerdef(oid, true) AS definition, obj_description(oid, 'pg_trigger') AS comment,
    tgenabled <> 'D' AS enabled, tgenabled AS firing, tgparentid = 0 AS "isOwn"
  FROM pg_trigger WHERE tgrelid = $1::oid AND NOT tgisinternal ORDER BY 1`;

const POLICIES = `
  SELECT polname AS name, quote_ident(polname) AS quoted, obj_description(oid, 'pg_policy') AS comment, true AS "isOwn",
    concat(format('CREATE POLICY %I ON %s', polname, polrelid::regclass), CASE WHEN NOT polpermissive THEN ' AS RESTRICTIVE' END,
      ' FOR ', CASE polcmd WHEN 'r' THEN 'SELECT' WHEN 'a' THEN 'INSERT' WHEN 'w' THEN 'UPDATE' WHEN 'd' THEN 'DELETE' ELSE 'ALL' END,
      ' TO ', (SELECT string_agg(CASE role WHEN 0 THEN 'PUBLIC' ELSE role::regrole::text END, ', ') FROM unnest(polroles) role),
      ' USING (' || pg_get_expr(polqual, polrelid) || ')', ' WITH CHECK (' || pg_get_expr(polwithcheck, polrelid) || ')') AS definition
  FROM pg_policy WHERE polrelid = $1::oid ORDER BY 1`;

const DEFINED = ["name", "definition", "comment"] as const;

/** Leaves out what only the DDL needs. */
function pick<Part, Key extends keyof Part>(part: Part, keys: Key[]): Pick<Part, Key> {
  return Object.fromEntries(keys.map((key) => [key, part[key]])) as Pick<Part, Key>;
}

export async function readTableStructure(
  session: Session,
  name: TableName,
): Promise<TableStructure> {
  // With no search path every name comes out in full, so the DDL means the same wherever it is run.
  await session.run("SET LOCAL search_path = ''");
  const [relation] = await session.select<DdlFacts["relation"]>(RELATION, [
    name.schema,
    name.table,
  ]);
  if (!relation) throw noSuchTableError(name);
  const list = <Part>(sql: string): Promise<Part[]> => session.select<Part>(sql, [relation.oid]);
  const sequences = await list<DdlFacts["sequences"][number]>(SEQUENCES);
  const parts: Omit<DdlFacts, "relation"> = {
    sequences,
    notNulls: await list(NOT_NULLS),
    settings: await readSettings(session, relation.oid, relation.version),
    privileges: await readPrivileges(session, [relation.oid, ...sequences.map(({ oid }) => oid)]),
    columns: await list(COLUMNS),
    indexes: await list(INDEXES),
    constraints: await list(CONSTRAINTS),
    triggers: await list(TRIGGERS),
    policies: await list(POLICIES),
  };
  const { kind, comment, estimatedRows, bytes, rowSecurity } = relation;
  return {
    schema: name.schema,
    table: name.table,
    kind,
    comment,
    estimatedRows,
    bytes,
    rowSecurity,
    columns: parts.columns.map((column) =>
      pick(column, ["name", "type", "nullable", "default", "comment"]),
    ),
    indexes: parts.indexes.map((index) => pick(index, [...DEFINED, "bytes", "scans", "valid"])),
    constraints: parts.constraints.map((constraint) => pick(constraint, [...DEFINED, "kind"])),
    triggers: parts.triggers.map((trigger) => pick(trigger, [...DEFINED, "enabled"])),
    policies: parts.policies.map((policy) => pick(policy, [...DEFINED])),
    ddl: `${ddlOf({ relation, ...parts })}\n\n${await readLeftOut(session, relation.oid, relation.version)}`,
  };
}
