import { ENCODING } from "./encoding";
import { LOCK_CAUSE } from "./server-lock";

/**
 * Of the relation `c`. A table that was never analyzed has only the count of its inserts; a view
 * has nothing.
 */
export const ESTIMATED_ROWS = `
  CASE WHEN c.relkind <> 'v' THEN greatest(nullif(c.reltuples, -1), nullif(pg_stat_get_live_tuples(c.oid), 0))::int8 END`;

export const TABLE_KIND = `
  CASE WHEN c.relispartition THEN 'partition'
    ELSE CASE c.relkind WHEN 'r' THEN 'table' WHEN 'p' THEN 'partitioned' WHEN 'v' THEN 'view'
      WHEN 'm' THEN 'materialized' ELSE 'foreign' END END`;

export const USER_SCHEMA = "n.nspname !~ '^pg_' AND n.nspname <> 'information_schema'";

/** The name of the extension that installed a row of a system catalog, or NULL. */
export const extensionOf = (catalog: string, oid: string): string => `
  (SELECT e.extname FROM pg_depend d JOIN pg_extension e ON e.oid = d.refobjid
    WHERE d.classid = '${catalog}'::regclass AND d.objid = ${oid} AND d.deptype = 'e')`;

export const SCHEMAS = `
  SELECT n.nspname AS name, n.nspname = current_schema() AS "isCurrent"
  FROM pg_namespace n
  WHERE ${USER_SCHEMA} AND has_schema_privilege(n.oid, 'USAGE')
  ORDER BY n.nspname`;

export const TABLES = `
  SELECT n.nspname AS schema, c.relname AS table, ${TABLE_KIND} AS kind,
    CASE WHEN c.relkind <> 'v' AND c.reltuples >= 0 THEN c.reltuples::int8 END AS "estimatedRows",
    has_any_column_privilege(c.oid, 'SELECT') AS readable, ${extensionOf("pg_class", "c.oid")} AS extension,
    CASE WHEN c.relispartition THEN (SELECT json_build_object('schema', pn.nspname, 'table', p.relname)
      FROM pg_inherits JOIN pg_class p ON p.oid = inhparent JOIN pg_namespace pn ON pn.oid = p.relnamespace
      WHERE inhrelid = c.oid) END AS "partitionOf"
  FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace
  WHERE c.relkind IN ('r', 'p', 'v', 'm', 'f') AND ${USER_SCHEMA} AND has_schema_privilege(n.oid, 'USAGE')
  ORDER BY n.nspname, c.relname`;

/** One round trip, since every page of rows starts with it. $1 is the schema and $2 the table. */
export const RELATION = `
  SELECT c.oid, c.relkind, ${TABLE_KIND} AS kind, obj_description(c.oid, 'pg_class') AS comment,
    has_schema_privilege(n.oid, 'USAGE') AS "schemaUsable",
    has_table_privilege(c.oid, 'SELECT') AS "wholeReadable",
    has_any_column_privilege(c.oid, 'INSERT, UPDATE') OR has_table_privilege(c.oid, 'DELETE') AS writable,
    c.relkind = 'r' AND EXISTS (SELECT FROM pg_inherits WHERE inhparent = c.oid) AS inherited,
    ${LOCK_CAUSE} AS "lockCause", ${ENCODING} AS encoding, row_security_active(c.oid) AS "hasRowSecurity",
    ARRAY(SELECT a.attname FROM pg_attribute a
      WHERE a.attrelid = c.oid AND a.attnum > 0 AND NOT a.attisdropped
        AND NOT has_column_privilege(c.oid, a.attnum, 'SELECT') ORDER BY a.attnum) AS "deniedColumns",
    CASE WHEN c.relkind = 'm' THEN c.relispopulated ELSE true END AS populated, current_setting('TimeZone') AS "timeZone",
    (SELECT json_agg(json_build_object(
        'number', a.attnum, 'name', a.attname, 'type', format_type(a.atttypid, a.atttypmod),
        'typeId', a.atttypid, 'modifier', a.atttypmod,
        'notNull', a.attnotnull AND NOT EXISTS (
          SELECT FROM pg_constraint k
          WHERE k.conrelid = c.oid AND k.contype = 'n' AND NOT k.convalidated AND k.conkey[1] = a.attnum),
        'default', (SELECT pg_get_expr(d.adbin, d.adrelid) FROM pg_attrdef d WHERE d.adrelid = c.oid AND d.adnum = a.attnum),
        'identity', a.attidentity, 'generated', a.attgenerated, 'comment', col_description(c.oid, a.attnum)
      ) ORDER BY a.attnum)
      FROM pg_attribute a
      WHERE a.attrelid = c.oid AND a.attnum > 0 AND NOT a.attisdropped
        AND has_column_privilege(c.oid, a.attnum, 'SELECT')) AS columns,
    (SELECT json_agg(json_build_object(
        'unique', i.indisunique, 'columns', (i.indkey::int2[])[0:i.indnkeyatts - 1]
      ) ORDER BY i.indisprimary DESC, i.indnkeyatts, i.indexrelid)
      FROM pg_index i
      WHERE i.indrelid = c.oid AND i.indisvalid AND i.indpred IS NULL
        AND (i.indisunique OR pg_index_column_has_property(i.indexrelid, 1, 'orderable'))) AS indexes
  FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace
  WHERE n.nspname = $1::text::name AND c.relname = $2::text::name
    AND n.nspname::text = $1 AND c.relname::text = $2 AND c.relkind IN ('r', 'p', 'v', 'm', 'f')`;

/**
 * The types inside the range, multirange or composite `t`. PostgreSQL 13 has no rngmultitypid,
 * hence to_jsonb.
 */
const TYPE_PARTS = `
  SELECT r.rngsubtype AS id, -1 AS modifier, 0 AS place FROM pg_range r WHERE t.typtype = 'r' AND r.rngtypid = t.oid
  UNION ALL
  SELECT r.rngtypid, -1, 0 FROM pg_range r WHERE t.typtype = 'm' AND to_jsonb(r) ->> 'rngmultitypid' = t.oid::text
  UNION ALL
  SELECT a.atttypid, a.atttypmod, a.attnum FROM pg_attribute a
  WHERE a.attrelid = t.typrelid AND a.attnum > 0 AND NOT a.attisdropped`;

/** The types in $1, with the types that they are built on. */
export const TYPES = `
  WITH RECURSIVE wanted(id) AS (
    SELECT unnest($1::oid[])
    UNION
    SELECT part.id FROM wanted JOIN pg_type t ON t.oid = wanted.id, LATERAL (
      SELECT CASE WHEN t.typtype = 'd' THEN t.typbasetype ELSE t.typelem END AS id
      WHERE t.typtype = 'd' OR t.typcategory = 'A'
      UNION ALL SELECT id FROM (${TYPE_PARTS}) parts) part)
  SELECT t.oid AS id, t.typname AS name, t.typnamespace::regnamespace::text AS "quotedSchema",
    t.typtype AS form, t.typcategory AS category, t.typbasetype AS "baseId", t.typelem AS "elementId",
    t.typtypmod AS modifier, t.typnotnull AS "notNull", t.typdefault AS default, t.typdelim AS delimiter,
    t.typlen < 0 AS "variableLength",
    (SELECT json_agg(e.enumlabel ORDER BY e.enumsortorder) FROM pg_enum e WHERE e.enumtypid = t.oid) AS labels,
    (SELECT json_agg(json_build_object('id', id, 'modifier', modifier) ORDER BY place) FROM (${TYPE_PARTS}) parts) AS parts,
    (SELECT o.opcnamespace::regnamespace::text FROM pg_opclass o
      WHERE o.opcintype = t.oid AND o.opcdefault
        AND EXISTS (SELECT FROM pg_amop m JOIN pg_operator p ON p.oid = m.amopopr
          WHERE m.amopfamily = o.opcfamily AND m.amopstrategy = 5 AND p.oprname = '>')
        AND o.opcmethod = (SELECT oid FROM pg_am WHERE amname = 'btree') LIMIT 1) AS "operatorSchema"
  FROM pg_type t WHERE t.oid = ANY (ARRAY(SELECT id FROM wanted))`;

export function constraintSide(relation: string, key: string): string {
  return `(
    SELECT json_build_object('schema', n.nspname, 'table', c.relname, 'columns', (
      SELECT json_agg(a.attname ORDER BY u.position)
      FROM unnest(k.${key}) WITH ORDINALITY u(number, position)
      JOIN pg_attribute a ON a.attrelid = c.oid AND a.attnum = u.number))
    FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace WHERE c.oid = k.${relation})`;
}

/**
 * Foreign keys from and to the table $1. A key on a partitioned table is copied to each partition,
 * on both sides; a copy counts only when it is the one that touches this table.
 */
export const FOREIGN_KEYS = `
  SELECT k.conname AS name, k.conrelid AS "fromId", k.confrelid AS "toId",
    ${constraintSide("conrelid", "conkey")} AS from, ${constraintSide("confrelid", "confkey")} AS to,
    CASE k.confdeltype WHEN 'a' THEN 'no action' WHEN 'r' THEN 'restrict' WHEN 'c' THEN 'cascade'
      WHEN 'n' THEN 'set null' ELSE 'set default' END AS "onDelete"
  FROM pg_constraint k LEFT JOIN pg_constraint parent ON parent.oid = k.conparentid
  WHERE k.contype = 'f' AND (
    (k.conrelid = $1::oid AND parent.conrelid IS DISTINCT FROM k.conrelid)
    OR (k.confrelid = $1::oid AND parent.confrelid IS DISTINCT FROM k.confrelid))
  ORDER BY k.conname`;

/** The columns that the constraint or unique index $3 of the table $1.$2 depends on. */
export const CONSTRAINT_COLUMNS = `
  SELECT DISTINCT a.attname AS name
  FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace JOIN pg_attribute a ON a.attrelid = c.oid
  WHERE n.nspname = $1 AND c.relname = $2 AND (
    EXISTS (SELECT FROM pg_constraint k WHERE k.conrelid = c.oid AND k.conname = $3 AND a.attnum = ANY (k.conkey))
    OR EXISTS (
      SELECT FROM pg_class i JOIN pg_depend d ON d.classid = 'pg_class'::regclass AND d.objid = i.oid
      WHERE i.relnamespace = n.oid AND i.relname = $3 AND d.refobjid = c.oid AND d.refobjsubid = a.attnum))`;
