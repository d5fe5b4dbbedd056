// A concurrent build that fails leaves its index behind, marked invalid. A second try then finds
// the name taken, and with IF NOT EXISTS it reports success over an index that no query uses and
// that enforces nothing.
import type { IndexStmt, RangeVar, ReindexStmt } from "libpg-query";
import { StudioError } from "../../../base/errors";
import type { Session } from "../connection/session";
import { quoteName } from "../sql";
import { hasOption } from "../syntax/modes";
import type { ParsedStatement } from "./parse-script";

export interface InvalidIndex {
  schema: string;
  name: string;
  table: string;
  isUnique: boolean;
  isPartitioned: boolean;
}

/** An invalid index in a statement's way, with the SQL that clears it. */
export interface Leftover extends InvalidIndex {
  remedy: string;
}

type Statement = Pick<ParsedStatement, "node" | "sql">;

/** The names that REINDEX CONCURRENTLY gives to its working copies. */
const WORKING_COPY = /_cc(new|old)\d*$/;

const INVALID = `
  SELECT n.nspname AS schema, c.relname AS name, t.relname AS table, i.indisunique AS "isUnique", c.relkind = 'I' AS "isPartitioned"
  FROM pg_catalog.pg_index i JOIN pg_catalog.pg_class c ON c.oid = i.indexrelid JOIN pg_catalog.pg_class t ON t.oid = i.indrelid
  JOIN pg_catalog.pg_namespace n ON n.oid = c.relnamespace
  WHERE NOT i.indisvalid AND n.nspname <> 'pg_toast'`;

const IN_SCHEMA_OF =
  "c.relnamespace = (SELECT relnamespace FROM pg_catalog.pg_class WHERE oid = to_regclass($1))";
const ON_TABLE =
  "(t.oid = to_regclass($1) OR t.oid IN (SELECT relid FROM pg_partition_tree(to_regclass($1))))";
const BESIDE_INDEX =
  "t.oid = (SELECT indrelid FROM pg_catalog.pg_index WHERE indexrelid = to_regclass($1))";

export function invalidIndexes(
  session: Session,
  where = "true",
  values: string[] = [],
): Promise<InvalidIndex[]> {
  return session.select<InvalidIndex>(`${INVALID} AND ${where} ORDER BY 1, 2`, values);
}

export function quoteIndex({ schema, name }: InvalidIndex): string {
  return `${quoteName(schema)}.${quoteName(name)}`;
}

function quoteRange({ schemaname, relname = "" }: RangeVar = {}): string {
  return schemaname ? `${quoteName(schemaname)}.${quoteName(relname)}` : quoteName(relname);
}

function toDrop(index: InvalidIndex): Leftover {
  return {
    ...index,
    remedy: `DROP INDEX ${index.isPartitioned ? "" : "CONCURRENTLY "}${quoteIndex(index)};`,
  };
}

function toRebuild(index: InvalidIndex): Leftover {
  if (WORKING_COPY.test(index.name)) return toDrop(index);
  return { ...index, remedy: `REINDEX INDEX CONCURRENTLY ${quoteIndex(index)};` };
}

async function holdingName(
  session: Session,
  { idxname, relation }: IndexStmt,
): Promise<Leftover[]> {
  if (!idxname) return [];
  const found = await invalidIndexes(session, `${IN_SCHEMA_OF} AND c.relname = $2`, [
    quoteRange(relation),
    idxname,
  ]);
  // An index ON ONLY a partitioned table is meant to be invalid until each partition's own is
  // attached.
  return found.filter(({ isPartitioned }) => !isPartitioned || relation?.inh).map(toDrop);
}

/**
 * REINDEX CONCURRENTLY passes over invalid indexes with a warning, unless it is given one by name.
 */
async function passedOver(
  session: Session,
  { kind, relation, name = "" }: ReindexStmt,
): Promise<InvalidIndex[]> {
  if (kind === "REINDEX_OBJECT_TABLE")
    return invalidIndexes(session, ON_TABLE, [quoteRange(relation)]);
  if (kind === "REINDEX_OBJECT_SCHEMA") return invalidIndexes(session, "n.nspname = $1", [name]);
  if (kind !== "REINDEX_OBJECT_INDEX") return invalidIndexes(session);
  const beside = await invalidIndexes(session, BESIDE_INDEX, [quoteRange(relation)]);
  // A long name is cut to make room for the suffix.
  return beside.filter(
    (index) =>
      index.name !== relation?.relname &&
      WORKING_COPY.test(index.name) &&
      relation?.relname?.startsWith(index.name.replace(WORKING_COPY, "")),
  );
}

/**
 * The invalid indexes that a statement would take for finished, or leave behind while it reports
 * success.
 */
export async function leftoversBefore(session: Session, { node }: Statement): Promise<Leftover[]> {
  if ("IndexStmt" in node) return holdingName(session, node.IndexStmt);
  if (!("ReindexStmt" in node) || !hasOption(node.ReindexStmt.params, "concurrently")) return [];
  return (await passedOver(session, node.ReindexStmt))
    .filter(({ isPartitioned }) => !isPartitioned)
    .map(toRebuild);
}

export function mentions(sql: string, name: string): boolean {
  const literal = name.replace(/[\\^$.*+?()[\]{}|]/g, "\\$&");
  return new RegExp(`(?<![\\w$])${literal}(?![\\w$])`, "i").test(sql);
}

/**
 * A block decides for itself whether to create an index, so what it has left invalid is seen only
 * afterwards.
 */
export async function leftoversAfter(
  session: Session,
  { node, sql }: Statement,
): Promise<Leftover[]> {
  if (!("DoStmt" in node) || !/\bcreate\s+(unique\s+)?index\b/i.test(sql)) return [];
  const all = await invalidIndexes(session);
  return all
    .filter(({ name, isPartitioned }) => !isPartitioned && mentions(sql, name))
    .map(toRebuild);
}

/** What a concurrent statement has just left behind in failing. */
export async function leftoversOfFailure(
  session: Session,
  statement: Statement,
): Promise<Leftover[]> {
  const { node } = statement;
  if (!("IndexStmt" in node) || node.IndexStmt.idxname) return leftoversBefore(session, statement);
  return (await invalidIndexes(session, ON_TABLE, [quoteRange(node.IndexStmt.relation)])).map(
    toDrop,
  );
}

export function describeLeftovers(leftovers: Leftover[]): string {
  const sentences = leftovers.map(
    ({ schema, name, table, isUnique }) =>
      `The index ${schema}.${name} on ${table} is invalid: its build has not finished, so no query uses it${isUnique ? " and the rows may not be unique" : ""}.`,
  );
  return sentences.join(" ");
}

export function remediesFor(leftovers: Leftover[]): string[] {
  return leftovers.map(({ remedy }) => remedy);
}

export function refuseLeftovers(leftovers: Leftover[]): void {
  if (leftovers.length === 0) return;
  throw new StudioError({
    code: "migration_blocked",
    message: `${describeLeftovers(leftovers)} This statement would leave it so.`,
    why: "A concurrent build that fails or is cancelled leaves its index behind.",
    fix: `Unless another session is still building it, run this and apply again: ${remediesFor(leftovers).join(" ")}`,
  });
}
