import { type BaseColumn, NOT_UPDATABLE, type ViewBase } from "../../sql/editable-view";
import type { Session } from "../connection/session";
import { selectMarking } from "./encoding";

interface SourceRecord {
  schema: string;
  table: string;
  relkind: string;
  inherited: boolean;
  isUpdatable: boolean;
  isRedirected: boolean;
  /** For a view: its query, as the server stores it. */
  tree: string | null;
  columns: (BaseColumn & { number: number })[] | null;
  keys: number[][] | null;
}

/** From the catalog alone, since a role may have rights on a view and none on its table. */
const SOURCE = `
  SELECT n.nspname AS schema, c.relname AS table, c.relkind,
    c.relkind = 'r' AND EXISTS (SELECT FROM pg_inherits WHERE inhparent = c.oid) AS inherited,
    pg_relation_is_updatable(c.oid, false) <> 0 AS "isUpdatable",
    EXISTS (SELECT FROM pg_trigger WHERE tgrelid = c.oid AND tgtype::int & 64 <> 0)
      OR EXISTS (SELECT FROM pg_rewrite WHERE ev_class = c.oid AND ev_type <> '1') AS "isRedirected",
    (SELECT ev_action::text FROM pg_rewrite WHERE ev_class = c.oid AND ev_type = '1') AS tree,
    (SELECT json_agg(json_build_object(
        'number', a.attnum, 'name', a.attname, 'generated', a.attgenerated <> '' OR a.attidentity = 'a',
        'nullable', NOT a.attnotnull OR EXISTS (
          SELECT FROM pg_constraint k
          WHERE k.conrelid = c.oid AND k.contype = 'n' AND NOT k.convalidated AND k.conkey[1] = a.attnum),
        'default', CASE WHEN a.attidentity <> '' THEN 'identity' ELSE
          (SELECT pg_get_expr(d.adbin, d.adrelid) FROM pg_attrdef d WHERE d.adrelid = c.oid AND d.adnum = a.attnum) END))
      FROM pg_attribute a WHERE a.attrelid = c.oid AND a.attnum > 0 AND NOT a.attisdropped) AS columns,
    (SELECT json_agg((i.indkey::int2[])[0:i.indnkeyatts - 1] ORDER BY i.indisprimary DESC, i.indnkeyatts, i.indexrelid)
      FROM pg_index i WHERE i.indrelid = c.oid AND i.indisunique AND i.indisvalid AND i.indpred IS NULL) AS keys
  FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace WHERE c.oid = $1::oid`;

const REDIRECTED =
  "A trigger or a rule decides what a write to this view does, so the studio could not confirm one. Use the console, or edit the tables under it.";

/** A name in the tree has a backslash before each of its spaces and braces. */
const TREE_PART = /\\[\s\S]|[{}]|:resorigtbl (\d+) :resorigcol (-?\d+)/g;

/** The table and column that the server recorded for each output of the outermost query. */
function originsIn(tree: string): { tableId: string; number: number }[] {
  const origins = [];
  let depth = 0;
  for (const [part, tableId, number] of tree.matchAll(TREE_PART)) {
    if (part === "{") depth++;
    if (part === "}") depth--;
    if (tableId && depth === 2) origins.push({ tableId, number: Number(number) });
  }
  return origins;
}

function tableAsBase(id: string, record: SourceRecord): ViewBase | string {
  const { schema, table, relkind, inherited } = record;
  if (!["r", "p"].includes(relkind) || inherited) return NOT_UPDATABLE;
  const columns = record.columns ?? [];
  const required = (number: number): string[] =>
    columns.filter((one) => one.number === number && !one.nullable).map(({ name }) => name);
  const keys = (record.keys ?? [])
    .filter((key) => key.every((number) => required(number).length > 0))
    .map((key) => key.flatMap(required));
  return { schema, table, id, keys, origins: new Map(columns.map((one) => [one.name, one])) };
}

async function follow(
  session: Session,
  id: string,
): Promise<{ base: ViewBase; names: Map<number, string> } | string> {
  const [record] = await selectMarking<SourceRecord>(session, SOURCE, [id]);
  if (!record) return NOT_UPDATABLE;
  const names = new Map(record.columns?.map(({ number, name }) => [number, name]));
  if (record.relkind !== "v") {
    const base = tableAsBase(id, record);
    return typeof base === "string" ? base : { base, names };
  }
  if (record.isRedirected) return REDIRECTED;
  // Without rules, the server updates only a view that selects from exactly one relation.
  const outputs = record.isUpdatable ? originsIn(record.tree ?? "") : [];
  const underId = outputs.find(({ tableId }) => tableId !== "0")?.tableId;
  const under = underId ? await follow(session, underId) : NOT_UPDATABLE;
  if (typeof under === "string") return under;
  const origins = new Map<string, BaseColumn>();
  for (const [number, name] of names) {
    const output = outputs[number - 1];
    const nameUnder = output && output.tableId === underId && under.names.get(output.number);
    const origin = nameUnder && under.base.origins.get(nameUnder);
    if (origin) origins.set(name, origin);
  }
  return { base: { ...under.base, origins }, names };
}

/** Follows a view, and any views under it, to its table. A string says why there is none. */
export async function readViewBase(session: Session, id: string): Promise<ViewBase | string> {
  const found = await follow(session, id);
  return typeof found === "string" ? found : found.base;
}
