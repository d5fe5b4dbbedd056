import type { MappedTable, SchemaMap } from "../../../../contracts/structure";
import { constraintSide, ESTIMATED_ROWS, TABLE_KIND, USER_SCHEMA } from "../catalog/queries";
import type { Session } from "../connection/session";
import { quoteTable } from "../sql";

const VISIBLE = `${USER_SCHEMA} AND has_schema_privilege(n.oid, 'USAGE') AND NOT c.relispartition`;

const TABLES = `
  SELECT n.nspname AS schema, c.relname AS table, ${TABLE_KIND} AS kind, ${ESTIMATED_ROWS} AS "estimatedRows",
    (SELECT coalesce(json_agg(json_build_object('name', attname, 'type', format_type(atttypid, atttypmod),
        'isKey', coalesce(attnum = ANY (k.conkey), false)) ORDER BY attnum), '[]')
      FROM pg_attribute WHERE attrelid = c.oid AND attnum > 0 AND NOT attisdropped) AS columns
  FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace LEFT JOIN pg_constraint k ON k.conrelid = c.oid AND k.contype = 'p'
  WHERE c.relkind IN ('r', 'p', 'v', 'm', 'f') AND ${VISIBLE}
    AND NOT EXISTS (SELECT FROM pg_depend WHERE classid = 'pg_class'::regclass AND objid = c.oid AND deptype = 'e')
  ORDER BY 1, 2`;

const FOREIGN_KEYS = `
  SELECT k.conname AS name, ${constraintSide("conrelid", "conkey")} AS from, ${constraintSide("confrelid", "confkey")} AS to
  FROM pg_constraint k WHERE k.contype = 'f' AND k.conparentid = 0 ORDER BY k.conrelid, k.conname`;

export async function readSchemaMap(
  session: Session,
  urlSchema: string | undefined,
): Promise<SchemaMap> {
  const tables = await session.select<MappedTable>(TABLES);
  const shown = new Set(tables.map(quoteTable));
  const foreignKeys = await session.select<SchemaMap["foreignKeys"][number]>(FOREIGN_KEYS);
  return {
    defaultSchema: urlSchema ?? (await session.value("SELECT current_schema()")),
    tables,
    foreignKeys: foreignKeys.filter(
      ({ from, to }) => shown.has(quoteTable(from)) && shown.has(quoteTable(to)),
    ),
  };
}
