import type { ColumnLink, Lineage, LineageTable, Masking } from "../../../../contracts/masking";
import { generatedLinks, isNamed, keyLinks, nameSet, sourcesNamed } from "../../sql/lineage";
import { keywordOf, symbolOf } from "../../sql/syntax/tokens";
import { tryColumns } from "../catalog/catalog";
import { readDefinition } from "../catalog/definition";
import { readForeignKeys } from "../catalog/foreign-keys";
import { listAllObjects, type SchemaObject } from "../catalog/objects";
import type { SqliteFile } from "../connection/file";
import type { Session } from "../connection/session";
import { foldName, SCHEMA } from "../sql";
import { type SqliteToken, tokenize } from "../syntax/tokens";

const ROWID_NAMES = ["rowid", "_rowid_", "oid"];
const PAGE_READERS = ["sqlite_dbpage", "sqlite_dbdata", "dbstat"];

interface Described {
  object: SchemaObject;
  table: LineageTable;
  /** The columns of its primary key, one of which the rowid may stand for. */
  key: string[];
}

/** SQLite takes a string for a name wherever only a name can stand. */
function namesIn(tokens: SqliteToken[]): Set<string> {
  const named = tokens.filter(({ kind }) => ["word", "name", "string"].includes(kind));
  return nameSet(named.map(({ text }) => text));
}

/** It can read a column without naming it. A star after a bracket is that of count(*). */
function readsUnnamed(tokens: SqliteToken[]): boolean {
  return tokens.some((token, at) => {
    if (keywordOf(token) === "IN") return symbolOf(tokens[at + 1]) !== "(";
    if (symbolOf(token) !== "*") return keywordOf(token) === "NATURAL";
    const before = tokens[at - 1];
    return ["SELECT", "DISTINCT", "ALL", ".", ","].includes(keywordOf(before) || symbolOf(before));
  });
}

/** A virtual table counts as a view of whatever its arguments name, as a full-text index is. */
function trace({ object, table }: Described, all: Described[], internal: string[]): void {
  const tokens = tokenize(object.sql);
  const names = namesIn(tokens);
  const unseen = [...internal, ...PAGE_READERS].find((name) => isNamed(names, name));
  if (unseen) table.opaque = `reads ${unseen}, which SQLite keeps for itself`;
  const readsAll =
    readsUnnamed(tokens) ||
    /^fts\w+(vocab|aux)$/.test(readDefinition(object.sql).module?.name ?? "");
  const readsRowid = object.kind === "virtual" || ROWID_NAMES.some((name) => names.has(name));
  table.reads = all.flatMap((source) => {
    const withKey = readsRowid ? new Set([...names, ...nameSet(source.key)]) : names;
    const isWhole =
      readsAll ||
      source.object.kind === "virtual" ||
      (object.kind === "virtual" && table.columns.length === 0);
    return isNamed(names, source.table.table)
      ? sourcesNamed(table, [source.table], withKey, () => isWhole)
      : [];
  });
}

function generatedIn({ object, table }: Described): ColumnLink[] {
  const { expressions } = readDefinition(object.sql);
  return table.columns.flatMap(({ name }) => {
    const expression = expressions.get(foldName(name));
    return expression ? generatedLinks(table, name, namesIn(tokenize(expression))) : [];
  });
}

async function readLineage(session: Session): Promise<Lineage> {
  const objects = await listAllObjects(session);
  const internal = objects.filter(({ isInternal }) => isInternal).map(({ name }) => name);
  const all: Described[] = [];
  for (const object of objects.filter(({ isInternal }) => !isInternal)) {
    const records = (await tryColumns(session, object.name)) ?? [];
    const columns = records.map(({ name, type }) => ({ name, type }));
    const key = records.filter(({ pk }) => pk > 0).map(({ name }) => name);
    all.push({ object, key, table: { schema: SCHEMA, table: object.name, columns } });
  }
  for (const one of all) if (one.object.kind !== "table") trace(one, all, internal);
  const stored = all.filter(({ object }) => object.kind === "table");
  return {
    tables: all.map(({ table }) => table),
    links: [...stored.flatMap(generatedIn), ...(await readForeignKeys(session)).flatMap(keyLinks)],
  };
}

/**
 * It has no `logins`. SQLite's authorizer cannot stand in for a role, because it is not asked about
 * the columns of JOIN … USING, nor about those that INSERT … SELECT * copies.
 */
export function createMasking(file: SqliteFile): Masking {
  return { readLineage: (_entries, signal) => file.read({ signal }, readLineage) };
}
