// Which tables a plan can reach. It only decides what to copy first: a step that touches a table
// which was not copied is noticed when it runs.
import type { TableName } from "../../../../../contracts/tables";
import type { Session } from "../../connection/session";
import { mentions } from "../../migrations/invalid-indexes";

export interface Relation extends TableName {
  id: string;
  /** pg_class.relkind: a table, a materialized view or a foreign table. */
  kind: "r" | "m" | "f";
  /** Those that hold stored values. */
  columns: string[];
  /** As the planner last saw it. */
  pages: number;
  isAnalyzed: boolean;
  isPopulated: boolean;
}

/** A relation, an index, a type or a function. */
interface Named {
  id: string;
  name: string;
  /** A function's text. */
  body: string | null;
}

interface Link {
  from: string;
  to: string;
  isForeignKey: boolean;
}

export interface Reach {
  /** Nearest first. */
  reached: Relation[];
  /** Those that the plan names itself. */
  named: Relation[];
  others: Relation[];
  /** The plan may reach more than its text and the catalog show. */
  isInDoubt: boolean;
}

const RELATIONS = `
  SELECT c.oid AS id, n.nspname AS schema, c.relname AS table, c.relkind AS kind, c.relpages AS pages,
    c.reltuples >= 0 AS "isAnalyzed", c.relispopulated AS "isPopulated",
    ARRAY(SELECT attname FROM pg_attribute WHERE attrelid = c.oid AND attnum > 0 AND NOT attisdropped AND attgenerated = '' ORDER BY attnum) AS columns
  FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace
  WHERE c.oid >= 16384 AND c.relkind IN ('r', 'm', 'f') AND c.relpersistence <> 't'
    AND NOT EXISTS (SELECT FROM pg_depend WHERE classid = 'pg_class'::regclass AND objid = c.oid AND deptype = 'e')
  ORDER BY c.relpages, c.oid`;

const NAMED = `
  SELECT oid AS id, relname AS name, NULL AS body FROM pg_class WHERE oid >= 16384 AND relkind <> 't'
  UNION ALL SELECT oid, typname, NULL FROM pg_type WHERE oid >= 16384
  UNION ALL SELECT oid, proname, prosrc FROM pg_proc WHERE oid >= 16384`;

/** What an object's own parts refer to counts as the object's. */
const LINKS = `
  WITH part(catalog, id, owner) AS (
    SELECT tableoid, oid, ev_class FROM pg_rewrite UNION ALL SELECT tableoid, oid, tgrelid FROM pg_trigger WHERE NOT tgisinternal
    UNION ALL SELECT tableoid, oid, adrelid FROM pg_attrdef UNION ALL SELECT tableoid, oid, polrelid FROM pg_policy
    UNION ALL SELECT tableoid, oid, conrelid FROM pg_constraint WHERE contype = 'c'
    UNION ALL SELECT 'pg_class'::regclass, indexrelid, indrelid FROM pg_index UNION ALL SELECT tableoid, oid, oid FROM pg_proc),
  link("from", "to", "isForeignKey") AS (
    SELECT owner, refobjid, false FROM part JOIN pg_depend ON classid = catalog AND objid = id
      WHERE refclassid IN ('pg_class'::regclass, 'pg_proc'::regclass)
    UNION SELECT indexrelid, indrelid, false FROM pg_index
    UNION SELECT inhrelid, inhparent, false FROM pg_inherits UNION SELECT inhparent, inhrelid, false FROM pg_inherits
    UNION SELECT atttypid, attrelid, false FROM pg_attribute WHERE atttypid >= 16384
    UNION SELECT greatest(typelem, typbasetype, typrelid), oid, false FROM pg_type WHERE oid >= 16384
    UNION SELECT conrelid, confrelid, true FROM pg_constraint WHERE contype = 'f'
    UNION SELECT confrelid, conrelid, true FROM pg_constraint WHERE contype = 'f')
  SELECT * FROM link WHERE "from" >= 16384 AND "to" >= 16384 AND "from" <> "to"`;

/** Dynamic SQL, and statements that work on tables which they do not name. */
const UNBOUNDED =
  /\bexecute\s+(?!function\b|procedure\b|on\b)|\bdrop\s+(?!table\b)[^;]*\bcascade\b|\b(vacuum|cluster|reindex|owned|query_to_xml)\b/i;
/** Only a write follows foreign keys further than the next table. */
const MAY_WRITE = /\b(insert|merge|truncate|do|call|select|delete\s+from|(?<!on\s)update)\b/i;

function groupBy<T>(items: T[], keyOf: (item: T) => string): Map<string, T[]> {
  const groups = new Map<string, T[]>();
  for (const item of items) {
    const group = groups.get(keyOf(item)) ?? [];
    group.push(item);
    groups.set(keyOf(item), group);
  }
  return groups;
}

function idsNamedIn(text: string, objects: Named[]): string[] {
  const lowered = text.toLowerCase().replaceAll('""', '"');
  return objects
    .filter(({ name }) => lowered.includes(name.toLowerCase()) && mentions(lowered, name))
    .map(({ id }) => id);
}

export async function findReach(session: Session, sql: string): Promise<Reach> {
  const relations = await session.select<Relation>(RELATIONS);
  const objects = await session.select<Named>(NAMED);
  const links = groupBy(await session.select<Link>(LINKS), ({ from }) => from);
  const bodies = new Map(objects.map(({ id, body }) => [id, body ?? ""]));
  const named = new Set(idsNamedIn(sql, objects));
  const mayWrite = MAY_WRITE.test(sql);

  // A set's iteration goes on to what is added meanwhile, which makes this a search by distance.
  const found = new Set(named);
  let isInDoubt = UNBOUNDED.test(sql);
  for (const id of found) {
    const body = bodies.get(id) ?? "";
    isInDoubt ||= UNBOUNDED.test(body);
    const followed = (links.get(id) ?? []).filter(
      ({ isForeignKey }) => !isForeignKey || mayWrite || named.has(id),
    );
    for (const { to } of followed) found.add(to);
    for (const other of body ? idsNamedIn(body, objects) : []) found.add(other);
  }

  const byId = new Map(relations.map((relation) => [relation.id, relation]));
  const direct = relations.filter(({ id }) => named.has(id));
  return {
    reached: [...new Set([...direct, ...[...found].flatMap((id) => byId.get(id) ?? [])])],
    named: direct,
    others: relations.filter(({ id }) => !found.has(id)),
    isInDoubt,
  };
}
