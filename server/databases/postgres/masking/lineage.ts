import type { ColumnLink, Lineage, LineageTable } from "../../../../contracts/masking";
import { selectMarking } from "../catalog/encoding";
import { USER_SCHEMA } from "../catalog/queries";
import type { Session } from "../connection/session";

/** Below this, an object is part of PostgreSQL itself. */
export const FIRST_USER_OID = 16384;

/** The server's own functions that read files or the log of changes. */
export const FILE_READERS =
  "^(pg_read_(binary_)?file|lo_(import|export)|pg_file_\\w+|pg_get_wal_(block|records?)_info\\w*)$";

/** The server's own functions that run a query or return other sessions' text. */
const QUERY_RUNNERS =
  "_to_xml|^(ts_stat|ts_rewrite|lo_get|loread|pg_logical_slot_\\w+|pg_stat_get_(backend_)?activity|pg_cursor|pg_prepared_statement)$";

/** The catalogs that hold rows' values or passwords. */
export const VALUE_CATALOGS =
  "^(pg_statistic|pg_statistic_ext_data|pg_largeobject|pg_toast_\\d+|pg_authid|pg_shadow|pg_user_mapping)$";

export const inExtension = (catalog: string, id: string): string =>
  `EXISTS (SELECT FROM pg_depend e WHERE e.classid = '${catalog}'::regclass AND e.objid = ${id} AND e.deptype = 'e')`;

const TABLES = `
  SELECT c.oid AS id, n.nspname AS schema, c.relname AS table, c.relkind = 'f' AS "isForeign",
    (SELECT coalesce(json_agg(json_build_object(
        'name', a.attname, 'type', format_type(a.atttypid, a.atttypmod), 'id', c.oid || '.' || a.attnum
      ) ORDER BY a.attnum), '[]')
      FROM pg_attribute a WHERE a.attrelid = c.oid AND a.attnum > 0 AND NOT a.attisdropped) AS columns
  FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace
  WHERE c.relkind IN ('r', 'p', 'v', 'm', 'f') AND ${USER_SCHEMA}
  ORDER BY n.nspname, c.relname`;

/**
 * pg_depend has the columns that a view names. It has neither whole rows nor the server's own
 * tables and functions, so those are taken from the view's stored tree. A function's body cannot be
 * traced, and anyone can declare one immutable, so only those of an extension are believed.
 */
const VIEWS = `
  SELECT r.ev_class AS id, r.ev_action::text ~ ':varattno 0 ' AS "readsWholeRows",
    ARRAY(SELECT DISTINCT m[1] FROM regexp_matches(r.ev_action::text, ':relid (\\d+)', 'g') m
      WHERE m[1]::oid >= ${FIRST_USER_OID} AND m[1]::oid <> r.ev_class) AS sources,
    ARRAY(SELECT d.refobjid || '.' || d.refobjsubid FROM pg_depend d
      WHERE d.classid = 'pg_rewrite'::regclass AND d.objid = r.oid AND d.refclassid = 'pg_class'::regclass) AS columns,
    (SELECT min(c.relname::text) FROM pg_class c
      WHERE c.oid = ANY (ARRAY(SELECT m[1]::oid FROM regexp_matches(r.ev_action::text, ':relid (\\d+)', 'g') m))
        AND c.oid < ${FIRST_USER_OID} AND (c.relkind = 'v' OR c.relname ~ '${VALUE_CATALOGS}')) AS catalog,
    (SELECT min(p.proname::text) FROM pg_proc p
      WHERE p.oid = ANY (ARRAY(
          SELECT m[1]::oid FROM regexp_matches(r.ev_action::text, ':(?:funcid|opfuncid|aggfnoid|winfnoid) (\\d+)', 'g') m
          UNION SELECT o.oprcode::oid FROM pg_depend d JOIN pg_operator o ON o.oid = d.refobjid
          WHERE d.classid = 'pg_rewrite'::regclass AND d.objid = r.oid AND d.refclassid = 'pg_operator'::regclass))
        AND CASE WHEN p.oid < ${FIRST_USER_OID} THEN p.proname ~ $1 OR p.proname ~ $2
          ELSE p.provolatile <> 'i' OR NOT ${inExtension("pg_proc", "p.oid")} END) AS function
  FROM pg_rewrite r WHERE r.ev_type = '1' AND r.ev_class >= ${FIRST_USER_OID}`;

/** A parent shows its children's rows, and a child holds its parent's, so those links go both ways. */
const LINKS = `
  SELECT k.confrelid || '.' || u.parent AS from, k.conrelid || '.' || u.child AS to, k.conname::text AS "foreignKey"
  FROM pg_constraint k, unnest(k.confkey, k.conkey) u(parent, child) WHERE k.contype = 'f'
  UNION ALL
  SELECT way.*, NULL FROM pg_inherits i
    JOIN pg_class t ON t.oid = i.inhrelid AND t.relkind IN ('r', 'p', 'f')
    JOIN pg_attribute p ON p.attrelid = i.inhparent AND p.attnum > 0 AND NOT p.attisdropped
    JOIN pg_attribute c ON c.attrelid = i.inhrelid AND c.attname = p.attname,
    LATERAL (VALUES (p.attrelid || '.' || p.attnum, c.attrelid || '.' || c.attnum),
      (c.attrelid || '.' || c.attnum, p.attrelid || '.' || p.attnum)) way
  UNION ALL
  SELECT d.adrelid || '.' || m[1], d.adrelid || '.' || d.adnum, NULL
  FROM pg_attrdef d JOIN pg_attribute a ON a.attrelid = d.adrelid AND a.attnum = d.adnum AND a.attgenerated <> '',
    regexp_matches(d.adbin::text, ':varattno (\\d+)', 'g') m`;

type TableRecord = LineageTable & { id: string; isForeign: boolean };

interface ViewRecord {
  id: string;
  readsWholeRows: boolean;
  sources: string[];
  columns: string[];
  catalog: string | null;
  function: string | null;
}

function traceView(
  view: ViewRecord,
  tables: Map<string, TableRecord>,
): Pick<LineageTable, "reads" | "opaque"> {
  if (view.function)
    return { opaque: `calls the function ${view.function}, which cannot be traced` };
  if (view.catalog) return { opaque: `reads ${view.catalog}` };
  const sources = view.sources.flatMap((id) => tables.get(id) ?? []);
  if (sources.length < view.sources.length)
    return { opaque: "reads something that is not a table" };
  const reads = sources.map(({ schema, table, columns }) => {
    const named = columns.filter(({ id = "" }) => view.columns.includes(id));
    return {
      schema,
      table,
      columns: view.readsWholeRows ? undefined : named.map(({ name }) => name),
    };
  });
  return { reads };
}

export async function readLineage(session: Session): Promise<Lineage> {
  const records = await selectMarking<TableRecord>(session, TABLES);
  const views = await selectMarking<ViewRecord>(session, VIEWS, [FILE_READERS, QUERY_RUNNERS]);
  const pairs = await selectMarking<{ from: string; to: string; foreignKey: string | null }>(
    session,
    LINKS,
  );
  const byId = new Map(records.map((record) => [record.id, record]));
  const traced = new Map(views.map((view) => [view.id, traceView(view, byId)]));
  const columns = new Map(
    records.flatMap(({ schema, table, columns: own }) =>
      own.map(({ id, name }) => [id, { schema, table, column: name }] as const),
    ),
  );
  return {
    tables: records.map(({ id, isForeign, ...table }) => ({
      ...table,
      ...(isForeign
        ? { opaque: "is a foreign table, whose source cannot be seen" }
        : traced.get(id)),
    })),
    links: pairs.flatMap((pair): ColumnLink[] => {
      const from = columns.get(pair.from);
      const to = columns.get(pair.to);
      return from && to ? [{ from, to, foreignKey: pair.foreignKey ?? undefined }] : [];
    }),
  };
}
