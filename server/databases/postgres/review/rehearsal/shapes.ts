import type { TableName } from "../../../../../contracts/tables";
import type { Session } from "../../connection/session";

export interface ColumnShape {
  number: number;
  name: string;
  /** With its length or precision, as SQL. */
  type: string;
  /** The type itself, or an array's element. */
  typeId: string;
  isArray: boolean;
  /** The name and category of the type under any domain. */
  baseName: string;
  category: string;
  /** For character and bit strings, and arrays of them. */
  maxLength: number | null;
  notNull: boolean;
  default: string | null;
  generated: boolean;
  identity: boolean;
  /** The sequence behind its identity or its default. */
  sequenceId: string | null;
}

/** Something that every row must satisfy, or that is computed for every row. */
export interface Rule {
  id: string;
  name: string;
  kind: "check" | "domain" | "unique" | "index" | "exclusion" | "foreign";
  valid: boolean;
  /** Checked at commit, not at each statement. */
  deferred: boolean;
  /** SET CONSTRAINTS can make it so. */
  deferrable?: boolean;
  /** The numbers of the columns it reads. */
  columns: number[];
  /** As it is written after ADD CONSTRAINT, or the whole CREATE INDEX. */
  definition: string;
  /** The condition of a check or a partial index. A domain's condition refers to VALUE. */
  condition?: string | null;
  /** An index's columns or expressions. */
  keys?: string[];
  /** A B-tree's columns and expressions of variable length, including its INCLUDE columns. */
  varying?: string[];
  operators?: string[] | null;
  nullsEqual?: boolean;
  /** Under a nondeterministic collation, texts that differ may be the same key. */
  hasLooseCollation?: boolean;
  /** The definition of the constraint that an index belongs to. */
  constraint?: string | null;
  parentId?: string;
  parentColumns?: number[];
  matchFull?: boolean;
  onDelete?: string;
  onUpdate?: string;
}

export interface TriggerShape {
  name: string;
  /** pg_trigger.tgtype. */
  type: number;
  functionId: string;
  functionName: string;
  /** Each is followed by `\000`. */
  arguments: string;
  /** It has a WHEN, or a list of columns. */
  isConditional: boolean;
}

export interface TableShape extends TableName {
  id: string;
  /** pg_class.relkind. */
  kind: string;
  /** Changes when the table is rewritten. */
  file: string | null;
  /** The table it is a partition of, or inherits from. */
  parentId: string | null;
  /** The tgtype bits of the table's own enabled triggers, combined. */
  triggers: number;
  triggerList: TriggerShape[];
  /** Row-level security is on, and no policy lets any row through. */
  hidesAllRows: boolean;
  /** What fills a materialized view. */
  query: string | null;
  /** Rules or row-level security may change what a write to it does. */
  interceptsWrites: boolean;
  /** It has a rule made by CREATE RULE, which may turn a write into other statements. */
  hasRewriteRules: boolean;
  columns: ColumnShape[];
  rules: Rule[];
}

export interface TypeShape {
  id: string;
  name: string;
  /** The labels, if it is an enum. */
  labels: string[] | null;
  /** The base type as SQL, if it is a domain. */
  base: string | null;
}

/** A function or a procedure that belongs to no extension. */
export interface FunctionShape {
  id: string;
  schema: string;
  name: string;
  /** The names of the types that it takes. */
  takes: string[];
  /** How many of those have a default. */
  optional: number;
  /** Its code has a query on a table, or cannot be read. */
  mayReadRows: boolean;
  isTrigger: boolean;
  /** Only that of a trigger function. */
  source: string | null;
}

/** Its numbers are text, since they have 64 bits. */
export interface SequenceShape extends TableName {
  id: string;
  start: string;
  step: string;
  min: string;
  max: string;
  cycles: boolean;
}

/** The scratch database at one moment. */
export interface Catalog {
  tables: ReadonlyMap<string, TableShape>;
  types: ReadonlyMap<string, TypeShape>;
  functions: FunctionShape[];
  sequences: SequenceShape[];
  /** The settings that decide what names and literals mean at this moment. */
  searchPath: string[];
  timeZone: string;
}

const USER_TABLE = "c.oid >= 16384 AND c.relkind IN ('r', 'p', 'm', 'v', 'f')";

/**
 * From PostgreSQL 18, NOT NULL can be NOT VALID. Until it is validated it counts as a check on new
 * rows.
 */
const UNPROVEN_NOT_NULL =
  "k.conrelid = a.attrelid AND k.contype = 'n' AND NOT k.convalidated AND k.conkey[1] = a.attnum";

export const PARTITION_BOUNDS = "its partition bounds";

const COLUMNS = `
  SELECT a.attnum AS number, a.attname AS name, format_type(a.atttypid, a.atttypmod) AS type,
    CASE WHEN t.typcategory = 'A' AND t.typtype <> 'd' THEN t.typelem ELSE t.oid END AS "typeId",
    t.typcategory = 'A' AND t.typtype <> 'd' AS "isArray", b.typname AS "baseName", b.typcategory AS category,
    nullif(greatest(greatest(a.atttypmod, t.typtypmod) - CASE WHEN b.typname ~ 'char$' THEN 4 ELSE 0 END, 0), 0)
      * CASE WHEN b.typname ~ '^_?(varchar|bpchar|varbit|bit)$' THEN 1 END AS "maxLength",
    (a.attnotnull AND NOT EXISTS (SELECT FROM pg_constraint k WHERE ${UNPROVEN_NOT_NULL})) OR t.typnotnull AS "notNull",
    coalesce(pg_get_expr(d.adbin, d.adrelid), t.typdefault) AS default,
    a.attgenerated <> '' AS generated, a.attidentity <> '' AS identity,
    (SELECT seqrelid FROM pg_sequence WHERE seqrelid IN (
      SELECT refobjid FROM pg_depend WHERE classid = 'pg_attrdef'::regclass AND objid = d.oid AND refclassid = 'pg_class'::regclass
      UNION ALL SELECT objid FROM pg_depend WHERE refclassid = 'pg_class'::regclass AND refobjid = c.oid AND refobjsubid = a.attnum AND deptype = 'i')
      AND (a.atthasdef OR a.attidentity <> '') LIMIT 1) AS "sequenceId"
  FROM pg_attribute a JOIN pg_type t ON t.oid = a.atttypid
  JOIN pg_type b ON b.oid = coalesce(nullif(t.typbasetype, 0), t.oid)
  LEFT JOIN pg_attrdef d ON d.adrelid = a.attrelid AND d.adnum = a.attnum
  WHERE a.attrelid = c.oid AND a.attnum > 0 AND NOT a.attisdropped ORDER BY a.attnum`;

const RULES = `
  SELECT json_build_object('id', k.oid, 'name', k.conname, 'kind', CASE k.contype WHEN 'c' THEN 'check' ELSE 'foreign' END,
    'valid', k.convalidated, 'deferred', k.condeferred, 'deferrable', k.condeferrable,
    'columns', coalesce(k.conkey, '{}'), 'definition', pg_get_constraintdef(k.oid),
    'condition', pg_get_expr(k.conbin, k.conrelid), 'parentId', k.confrelid, 'parentColumns', k.confkey,
    'matchFull', k.confmatchtype = 'f', 'onDelete', k.confdeltype, 'onUpdate', k.confupdtype) AS rule
  FROM pg_constraint k WHERE k.conrelid = c.oid AND k.contype IN ('c', 'f') AND k.conparentid = 0 AND k.conislocal
  UNION ALL
  SELECT json_build_object('id', i.indexrelid, 'name', x.relname,
    'kind', CASE WHEN i.indisexclusion THEN 'exclusion' WHEN i.indisunique THEN 'unique' ELSE 'index' END,
    'valid', i.indisvalid, 'deferred', coalesce(k.condeferred, false), 'deferrable', k.condeferrable,
    'definition', pg_get_indexdef(i.indexrelid),
    'columns', ARRAY(SELECT unnest(i.indkey::int[]) UNION SELECT refobjsubid FROM pg_depend
      WHERE classid = 'pg_class'::regclass AND objid = i.indexrelid AND refobjid = c.oid),
    'condition', pg_get_expr(i.indpred, i.indrelid), 'nullsEqual', coalesce((to_json(i) ->> 'indnullsnotdistinct')::bool, false),
    'keys', ARRAY(SELECT pg_get_indexdef(i.indexrelid, n, false) FROM generate_series(1, i.indnkeyatts) n),
    'varying', ARRAY(SELECT pg_get_indexdef(i.indexrelid, attnum, false) FROM pg_attribute
      WHERE attrelid = i.indexrelid AND attlen = -1 AND x.relam = (SELECT oid FROM pg_am WHERE amname = 'btree')),
    'operators', ARRAY(SELECT o.oprname FROM unnest(k.conexclop) WITH ORDINALITY u(id, n) JOIN pg_operator o ON o.oid = u.id ORDER BY u.n),
    'hasLooseCollation', EXISTS (SELECT FROM pg_collation WHERE oid = ANY (i.indcollation::oid[]) AND NOT collisdeterministic),
    'constraint', pg_get_constraintdef(k.oid))
  FROM pg_index i JOIN pg_class x ON x.oid = i.indexrelid
  LEFT JOIN pg_constraint k ON k.conrelid = c.oid AND k.conindid = i.indexrelid AND k.contype IN ('p', 'u', 'x')
  WHERE i.indrelid = c.oid AND NOT x.relispartition
  UNION ALL
  SELECT json_build_object('id', k.oid || '.' || a.attnum, 'name', k.conname, 'kind', 'domain', 'valid', k.convalidated, 'deferred', false,
    'columns', ARRAY[a.attnum], 'definition', pg_get_constraintdef(k.oid), 'condition', pg_get_expr(k.conbin, 0))
  FROM pg_attribute a JOIN pg_constraint k ON k.contypid = a.atttypid AND k.contype = 'c' WHERE a.attrelid = c.oid AND NOT a.attisdropped
  UNION ALL
  SELECT json_build_object('id', k.oid, 'name', k.conname, 'kind', 'check', 'valid', false, 'deferred', false,
    'columns', k.conkey, 'definition', pg_get_constraintdef(k.oid), 'condition', format('%I IS NOT NULL', a.attname))
  FROM pg_attribute a JOIN pg_constraint k ON ${UNPROVEN_NOT_NULL} WHERE a.attrelid = c.oid
  UNION ALL
  SELECT json_build_object('id', md5(bound), 'name', '${PARTITION_BOUNDS}', 'kind', 'check', 'valid', true, 'deferred', false,
    'columns', ARRAY(SELECT attnum FROM pg_attribute WHERE attrelid = c.oid AND attnum > 0), 'definition', '', 'condition', bound)
  FROM pg_get_partition_constraintdef(c.oid) bound WHERE c.relispartition AND bound IS NOT NULL`;

const TRIGGERS = `
  SELECT tgname AS name, tgtype AS type, tgfoid AS "functionId", proname AS "functionName", encode(tgargs, 'escape') AS arguments,
    tgqual IS NOT NULL OR tgattr::text <> '' AS "isConditional"
  FROM pg_trigger JOIN pg_proc p ON p.oid = tgfoid WHERE tgrelid = c.oid AND NOT tgisinternal AND tgenabled IN ('O', 'A') ORDER BY tgname`;

const FUNCTIONS = `
  SELECT p.oid AS id, n.nspname AS schema, p.proname AS name, p.pronargdefaults AS optional, 
    p.prosrc ~* '\\m(from|execute)\\M' OR (p.prosrc = '' AND p.provolatile <> 'i') AS "mayReadRows",
    ARRAY(SELECT typname FROM unnest(p.proargtypes::oid[]) WITH ORDINALITY u(id, n) JOIN pg_type t ON t.oid = u.id ORDER BY u.n) AS takes,
    p.prorettype IN ('trigger'::regtype, 'event_trigger'::regtype) AS "isTrigger",
    CASE WHEN p.prorettype = 'trigger'::regtype THEN p.prosrc END AS source
  FROM pg_proc p JOIN pg_namespace n ON n.oid = p.pronamespace
  WHERE p.oid >= 16384 AND NOT EXISTS (SELECT FROM pg_depend WHERE classid = 'pg_proc'::regclass AND objid = p.oid AND deptype IN ('e', 'i'))`;

const SEQUENCES = `
  SELECT c.oid AS id, n.nspname AS schema, c.relname AS table, seqstart::text AS start, seqincrement::text AS step,
    seqmin::text AS min, seqmax::text AS max, seqcycle AS cycles
  FROM pg_sequence JOIN pg_class c ON c.oid = seqrelid JOIN pg_namespace n ON n.oid = c.relnamespace`;

const SHAPES = `
  SELECT c.oid AS id, n.nspname AS schema, c.relname AS table, c.relkind AS kind, pg_relation_filenode(c.oid) AS file,
    (SELECT inhparent FROM pg_inherits WHERE inhrelid = c.oid LIMIT 1) AS "parentId",
    (SELECT coalesce(bit_or(tgtype), 0) FROM pg_trigger WHERE tgrelid = c.oid AND NOT tgisinternal AND tgenabled IN ('O', 'A')) AS triggers,
    (SELECT coalesce(json_agg(t), '[]') FROM (${TRIGGERS}) t) AS "triggerList",
    c.relrowsecurity AND NOT EXISTS (SELECT FROM pg_policy WHERE polrelid = c.oid AND polpermissive) AS "hidesAllRows",
    CASE WHEN c.relkind = 'm' THEN pg_get_viewdef(c.oid) END AS query,
    c.relhasrules OR c.relrowsecurity AS "interceptsWrites",
    EXISTS (SELECT FROM pg_rewrite WHERE ev_class = c.oid AND ev_type <> '1' AND ev_enabled <> 'D') AS "hasRewriteRules",
    (SELECT coalesce(json_agg(a), '[]') FROM (${COLUMNS}) a) AS columns, (SELECT coalesce(json_agg(rule), '[]') FROM (${RULES}) r) AS rules
  FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace WHERE c.oid = ANY ($1::oid[])`;

const OUTLINE = `
  SELECT current_schemas(true) AS "searchPath", current_setting('TimeZone') AS "timeZone",
    (SELECT coalesce(json_agg(f), '[]') FROM (${FUNCTIONS}) f) AS functions, (SELECT coalesce(json_agg(s), '[]') FROM (${SEQUENCES}) s) AS sequences,
    (SELECT coalesce(json_agg(json_build_object('id', c.oid, 'schema', n.nspname, 'table', c.relname)), '[]')
      FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace WHERE ${USER_TABLE}) AS tables,
    (SELECT coalesce(json_agg(json_build_object('id', t.oid, 'name', t.typname,
        'labels', (SELECT json_agg(enumlabel ORDER BY oid) FROM pg_enum WHERE enumtypid = t.oid),
        'base', CASE WHEN t.typtype = 'd' THEN format_type(t.typbasetype, t.typtypmod) END)), '[]')
      FROM pg_type t WHERE t.oid >= 16384 AND t.typtype IN ('e', 'd')) AS types`;

type Outline = Omit<Catalog, "tables" | "types"> & {
  tables: (TableName & { id: string })[];
  types: TypeShape[];
};

/**
 * Reads the catalog. A table is read in full only if it is new or `wanted` says so. The others keep
 * their shape from `earlier`, so that a step's cost does not grow with the schema.
 */
export async function readCatalog(
  session: Session,
  earlier: Catalog | undefined,
  wanted: (id: string) => boolean,
): Promise<Catalog> {
  const [{ tables, types, ...rest }] = (await session.select<Outline>(OUTLINE)) as [Outline];
  const stale = tables.map(({ id }) => id).filter((id) => wanted(id) || !earlier?.tables.has(id));
  const fresh = new Map(
    (stale.length ? await session.select<TableShape>(SHAPES, [stale]) : []).map((shape) => [
      shape.id,
      shape,
    ]),
  );
  function shapeOf({ id, schema, table }: Outline["tables"][number]): TableShape {
    const shape = (fresh.get(id) ?? earlier?.tables.get(id)) as TableShape;
    // Renaming a schema moves its tables without locking them.
    return shape.schema === schema ? shape : { ...shape, schema, table };
  }
  return {
    ...rest,
    tables: new Map(tables.map((table) => [table.id, shapeOf(table)])),
    types: new Map(types.map((type) => [type.id, type])),
  };
}

/** As people write it: with the schema unless that is `public`. */
export function labelOf({ schema, table }: TableName): string {
  return schema === "public" ? table : `${schema}.${table}`;
}

type Name = { schemaname?: string | undefined; relname?: string | undefined } | undefined;

function findNamed<T extends TableName>(all: T[], searchPath: string[], name: Name): T | undefined {
  const named = all.filter(({ table }) => table === name?.relname);
  return (name?.schemaname ? [name.schemaname] : searchPath).flatMap((schema) =>
    named.filter((shape) => shape.schema === schema),
  )[0];
}

export function findTable(catalog: Catalog, name: Name): TableShape | undefined {
  return findNamed([...catalog.tables.values()], catalog.searchPath, name);
}

export function findSequence(catalog: Catalog, name: Name): SequenceShape | undefined {
  return findNamed(catalog.sequences, catalog.searchPath, name);
}

/** The table's partitions or children, at any depth. */
export function descendantsOf(catalog: Catalog, table: TableShape): TableShape[] {
  return [...catalog.tables.values()]
    .filter(({ parentId }) => parentId === table.id)
    .flatMap((child) => [child, ...descendantsOf(catalog, child)]);
}

export function ancestorsOf(catalog: Catalog, table: TableShape): TableShape[] {
  const parent = catalog.tables.get(table.parentId ?? "");
  return parent ? [parent, ...ancestorsOf(catalog, parent)] : [];
}
