// A foreign key's action runs as the owner of the table that it changes. If it then breaks a
// constraint, the error quotes that table's row, whatever the login may read.

import type { Mask } from "../../../../contracts/masking";
import { isRestricted } from "../../shared/masking";

/** For `MASKED`, as $1. A null column stands for a table that is hidden whole. */
export function maskedParameter({ tables }: Mask): string {
  const masked = tables
    .filter(isRestricted)
    .flatMap(({ schema, table, masked: columns, whyHidden }) =>
      (whyHidden ? [null] : columns).map((column) => ({ schema, table, column })),
    );
  return JSON.stringify(masked);
}

export const MASKED = `masked AS (
  SELECT m.*, c.oid, c.relkind, a.attnum, format('%I.%I', m.schema, m.table) AS label
  FROM json_to_recordset($1::json) m(schema text, "table" text, "column" text)
    LEFT JOIN pg_namespace n ON n.nspname = m.schema
    LEFT JOIN pg_class c ON c.relnamespace = n.oid AND c.relname = m.table
    LEFT JOIN pg_attribute a ON a.attrelid = c.oid AND a.attname = m.column)`;

/**
 * `cascading` has the writes that can set off such an action: an update of the column `attnum`, or
 * a delete where that is 0. It needs `MASKED`, and WITH RECURSIVE.
 */
export const CASCADING = `
  steps AS (
    SELECT k.conrelid AS child, u.child AS "childAttnum", k.confrelid AS oid, u.parent AS attnum
    FROM pg_constraint k, unnest(k.conkey, k.confkey) u(child, parent)
    WHERE k.contype = 'f' AND k.confupdtype IN ('c', 'n', 'd')
    UNION SELECT k.conrelid, CASE WHEN k.confdeltype = 'c' THEN 0::int2 ELSE u.child END, k.confrelid, 0::int2
    FROM pg_constraint k, unnest(k.conkey) u(child) WHERE k.contype = 'f' AND k.confdeltype IN ('c', 'n', 'd')),
  cascading AS (
    SELECT s.oid, s.attnum FROM steps s JOIN masked m ON m.oid = s.child
    WHERE s."childAttnum" > 0 OR EXISTS (
      SELECT FROM pg_constraint k WHERE k.confrelid = m.oid AND (m.attnum IS NULL OR m.attnum = ANY (k.confkey)))
    UNION SELECT next.* FROM cascading w, LATERAL (
      SELECT s.oid, s.attnum FROM steps s WHERE s.child = w.oid AND s."childAttnum" = w.attnum
      UNION ALL SELECT i.inhparent, coalesce(p.attnum, 0::int2) FROM pg_inherits i
        LEFT JOIN pg_attribute c ON c.attrelid = i.inhrelid AND c.attnum = w.attnum
        LEFT JOIN pg_attribute p ON p.attrelid = i.inhparent AND p.attname = c.attname
      WHERE i.inhrelid = w.oid AND (w.attnum = 0 OR p.attnum IS NOT NULL)
      UNION ALL SELECT v.oid, a.attnum FROM pg_depend d
        JOIN pg_rewrite r ON d.classid = 'pg_rewrite'::regclass AND r.oid = d.objid
        JOIN pg_class v ON v.oid = r.ev_class AND v.relkind = 'v',
        LATERAL (SELECT 0::int2 AS attnum WHERE w.attnum = 0
          UNION ALL SELECT attnum FROM pg_attribute WHERE attrelid = v.oid AND attnum > 0 AND w.attnum > 0) a
      WHERE d.refclassid = 'pg_class'::regclass AND d.refobjid = w.oid AND w.attnum IN (0, d.refobjsubid)) next)`;
