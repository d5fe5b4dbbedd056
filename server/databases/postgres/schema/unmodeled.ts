// pg-delta has no facts for these. They are read here so that a difference in one is reported,
// though no SQL is written for it.
import type { SchemaChange } from "../../../../contracts/schema";
import type { Session } from "../connection/session";

export interface Unmodeled {
  kind: string;
  /** Its qualified name. */
  object: string;
  /** Equal where two objects of one name are alike. */
  definition: string;
}

/** By catalog, what describes a row `o` of it. */
const DEFINITIONS = {
  pg_am: "o.amhandler::text",
  pg_cast: "concat_ws(' ', o.castfunc::regprocedure, o.castcontext, o.castmethod)",
  pg_conversion: "concat_ws(' ', o.conproc, o.condefault)",
  pg_language: "o.lanplcallfoid::regproc::text",
  pg_opclass: "concat_ws(' ', o.opcintype::regtype, o.opcdefault)",
  pg_operator: "concat_ws(' ', o.oprcode, o.oprcom::regoperator, o.oprnegate::regoperator)",
  pg_opfamily: `(SELECT string_agg(member, ', ' ORDER BY member COLLATE "C") FROM (
    SELECT amopstrategy || ' ' || amopopr::regoperator FROM pg_amop WHERE amopfamily = o.oid
    UNION ALL SELECT amprocnum || ' ' || amproc::oid::regprocedure FROM pg_amproc WHERE amprocfamily = o.oid) m(member))`,
  pg_statistic_ext: "pg_get_statisticsobjdef(o.oid)",
  pg_transform: "concat_ws(' ', o.trffromsql, o.trftosql)",
  pg_ts_config: `(SELECT string_agg(maptokentype || ' ' || mapdict::regdictionary, ', ' ORDER BY maptokentype, mapseqno)
    FROM pg_ts_config_map WHERE mapcfg = o.oid)`,
  pg_ts_dict:
    "concat_ws(' ', (SELECT tmplname FROM pg_ts_template WHERE oid = o.dicttemplate), o.dictinitoption)",
  pg_ts_parser: "concat_ws(' ', o.prsstart, o.prstoken, o.prsend)",
  pg_ts_template: "concat_ws(' ', o.tmplinit, o.tmpllexize)",
};

/**
 * A condition for objects made by a user: not built in, not part of an extension, and not created
 * implicitly.
 */
function isUsers(catalog: string): string {
  return `o.oid >= 16384 AND NOT EXISTS (
    SELECT FROM pg_depend d WHERE d.classid = '${catalog}'::regclass AND d.objid = o.oid AND d.objsubid = 0 AND d.deptype IN ('e', 'i'))`;
}

const OBJECTS = Object.entries(DEFINITIONS).map(
  ([catalog, definition]) => `
    SELECT i.type AS kind, i.identity AS object, coalesce(${definition}, '') AS definition
    FROM ${catalog} o, pg_identify_object('${catalog}'::regclass, o.oid, 0) i WHERE ${isUsers(catalog)}`,
);

const COLUMN_SETTING = "column setting";
const TABLE_SETTING = "table setting";

/** Only the options that a user can set: a server may keep its own bookkeeping beside them. */
const COLUMN_SETTINGS = `
  SELECT '${COLUMN_SETTING}', o.oid::regclass || '.' || quote_ident(a.attname), concat_ws(', ',
    CASE WHEN a.attgenerated = 'v' THEN 'virtual' END,
    CASE WHEN a.attstorage <> t.typstorage THEN 'storage ' ||
      CASE a.attstorage WHEN 'p' THEN 'plain' WHEN 'e' THEN 'external' WHEN 'm' THEN 'main' ELSE 'extended' END END,
    CASE a.attcompression WHEN 'p' THEN 'compression pglz' WHEN 'l' THEN 'compression lz4' END,
    CASE WHEN a.attstattarget >= 0 THEN 'statistics ' || a.attstattarget END,
    (SELECT string_agg(option, ', ' ORDER BY option) FROM unnest(a.attoptions) option WHERE option ~ '^n_distinct'))
  FROM pg_class o JOIN pg_attribute a ON a.attrelid = o.oid JOIN pg_type t ON t.oid = a.atttypid
  WHERE o.relkind IN ('r', 'p', 'm') AND o.relpersistence <> 't' AND a.attnum > 0 AND NOT a.attisdropped AND ${isUsers("pg_class")}`;

const TABLE_SETTINGS = `
  SELECT '${TABLE_SETTING}', o.oid::regclass::text, concat_ws(', ',
    (SELECT 'using ' || amname FROM pg_am WHERE oid = o.relam AND amname <> 'heap'),
    (SELECT string_agg('also inherits ' || inhparent::regclass, ', ' ORDER BY inhseqno) FROM pg_inherits WHERE inhrelid = o.oid AND inhseqno > 1))
  FROM pg_class o WHERE o.relkind IN ('r', 'm') AND o.relpersistence <> 't' AND ${isUsers("pg_class")}`;

const UNMODELED = `
  ${OBJECTS.join(" UNION ALL ")}
  UNION ALL SELECT * FROM (${COLUMN_SETTINGS} UNION ALL ${TABLE_SETTINGS}) s(kind, object, definition) WHERE definition <> ''`;

/** Needs an open transaction. */
export async function readUnmodeled(session: Session): Promise<Unmodeled[]> {
  // Names are then printed with their schemas, and so alike on both sides.
  await session.run("SET LOCAL search_path = pg_catalog");
  return session.select<Unmodeled>(`${UNMODELED} ORDER BY 2, 1`);
}

export function isSetting({ kind }: Unmodeled): boolean {
  return kind === COLUMN_SETTING || kind === TABLE_SETTING;
}

export function compareUnmodeled(from: Unmodeled[], to: Unmodeled[]): SchemaChange[] {
  const keyOf = ({ kind, object }: Unmodeled): string => `${kind}\0${object}`;
  const before = new Map(from.map((item) => [keyOf(item), item.definition]));
  const after = new Set(to.map(keyOf));
  function describe(item: Unmodeled, change: SchemaChange["change"]): SchemaChange {
    return {
      object: item.object,
      kind: item.kind,
      change,
      ...(isSetting(item) && { detail: item.definition }),
    };
  }
  return [
    ...from.filter((item) => !after.has(keyOf(item))).map((item) => describe(item, "removed")),
    ...to
      .filter((item) => before.get(keyOf(item)) !== item.definition)
      .map((item) => describe(item, before.has(keyOf(item)) ? "changed" : "added")),
  ];
}

/** Comments for the top of a script, so that nobody takes it to be complete. */
export function unwrittenNotice(changes: SchemaChange[]): string {
  if (changes.length === 0) return "";
  const lines = changes.map(({ kind, object, change, detail }) =>
    `  ${kind} ${object}: ${change}${detail ? ` (${detail})` : ""}`.replace(/[\r\n]/g, " "),
  );
  const heading = "The studio cannot write the SQL for these. Write it by hand:";
  return [heading, ...lines].map((line) => `-- ${line}\n`).join("");
}
