import type { TableKind, TableName } from "../../../../contracts/tables";
import { hasMarkedBytes, spellMarked } from "../../../../lib/stored-bytes";
import { StudioError } from "../../../base/errors";
import { withBase } from "../../sql/editable-view";
import { withoutMasked } from "../../sql/masked-table";
import type { SqlTable } from "../../sql/table";
import type { Session } from "../connection/session";
import { quoteName, quoteTable } from "../sql";
import { readMoneySample } from "../values/settings";
import { type ColumnRecord, type PostgresColumn, type TypeRecord, toColumn } from "./column-types";
import { selectMarking } from "./encoding";
import { RELATION, TYPES } from "./queries";
import { type LockCause, SERVER_LOCKS } from "./server-lock";
import { readViewBase } from "./view-base";

interface RelationRecord {
  oid: string;
  relkind: string;
  kind: TableKind;
  comment: string | null;
  schemaUsable: boolean;
  wholeReadable: boolean;
  writable: boolean;
  inherited: boolean;
  lockCause: LockCause | null;
  encoding: string;
  timeZone: string;
  hasRowSecurity: boolean;
  deniedColumns: string[];
  populated: boolean;
  columns: ColumnRecord[] | null;
  indexes: { unique: boolean; columns: number[] }[] | null;
}

/** Its `id` is its oid. */
export interface Relation extends SqlTable<PostgresColumn> {
  comment: string | null;
  deniedColumns: string[];
  /** Those whose names are not valid text, so that no statement can name them. */
  misnamedColumns: string[];
  hasRowSecurity: boolean;
  /** False for a materialized view that has never been filled. */
  populated: boolean;
  /** The database's. */
  encoding: string;
  /** The role may read `tableoid` and `ctid`, and they exist. */
  hasRowAddress: boolean;
  inherited: boolean;
}

function lockedReasonOf(record: RelationRecord): string | null {
  if (record.lockCause) return SERVER_LOCKS[record.lockCause].why;
  if (record.relkind === "m") return "A materialized view changes only when it is refreshed.";
  if (record.relkind === "f")
    return "A foreign table's changes cannot be promised to commit all or nothing.";
  return record.writable
    ? null
    : "The database role lacks the INSERT, UPDATE and DELETE privileges on this table.";
}

export function noSuchTableError(name: TableName): StudioError {
  return new StudioError({
    code: "not_found",
    message: `There is no table or view ${quoteTable(name)}.`,
    why: "It may have been renamed or dropped. Names are case-sensitive.",
    fix: "Pick a table from the list.",
  });
}

function assertReadable(name: TableName, record: RelationRecord | undefined): asserts record {
  if (!record) throw noSuchTableError(name);
  if (record.schemaUsable && (record.columns || record.wholeReadable)) return;
  const privilege = record.schemaUsable
    ? `SELECT ON ${quoteTable(name)}`
    : `USAGE ON SCHEMA ${quoteName(name.schema)}`;
  throw new StudioError({
    code: "missing_privilege",
    message: `The database role may not read ${quoteTable(name)}.`,
    why: `It lacks the privilege ${privilege}.`,
    fix: `Have the owner run: GRANT ${privilege} TO <role>;`,
  });
}

/** Below this, a type is part of PostgreSQL itself and cannot be altered. */
const FIRST_ALTERABLE_TYPE = 10_000;

/** By connection, so that it goes when that does. */
const builtInTypes = new WeakMap<object, Map<string, TypeRecord[]>>();

async function readTypes(session: Session, ids: string[]): Promise<TypeRecord[]> {
  const known = builtInTypes.get(session.driver) ?? new Map<string, TypeRecord[]>();
  const records = known.get(ids.join()) ?? (await selectMarking<TypeRecord>(session, TYPES, [ids]));
  if (ids.every((id) => Number(id) < FIRST_ALTERABLE_TYPE))
    builtInTypes.set(session.driver, known.set(ids.join(), records));
  return records;
}

export async function readRelation(session: Session, name: TableName): Promise<Relation> {
  const [record] = await selectMarking<RelationRecord>(session, RELATION, [
    name.schema,
    name.table,
  ]);
  assertReadable(name, record);
  const readable = record.columns ?? [];
  const columnRecords = readable
    .filter((column) => !hasMarkedBytes(column.name))
    .map((column) => ({ ...column, comment: column.comment && spellMarked(column.comment) }));
  const typeRecords = await readTypes(
    session,
    [...new Set(columnRecords.map((column) => column.typeId))].sort(),
  );
  const types = new Map(typeRecords.map((type) => [type.id, type]));
  const moneySample = await readMoneySample(session, typeRecords);
  const settings = { timeZone: record.timeZone, encoding: record.encoding, moneySample };
  const byNumber = new Map(
    columnRecords.map((column) => [column.number, toColumn(column, types, settings)]),
  );

  // A parent's unique index says nothing about the rows it inherits from its children.
  const uniqueKeys = (record.inherited ? [] : (record.indexes ?? []))
    .filter((index) => index.unique)
    .map((index) => index.columns.map((number) => byNumber.get(number)))
    .filter((columns): columns is PostgresColumn[] =>
      columns.every((column) => column?.traits.neverNull),
    );
  const relation: Relation = {
    schema: name.schema,
    table: name.table,
    id: record.oid,
    kind: record.kind,
    comment: record.comment && spellMarked(record.comment),
    columns: [...byNumber.values()],
    deniedColumns: record.deniedColumns.map(spellMarked),
    misnamedColumns: readable
      .map((column) => column.name)
      .filter(hasMarkedBytes)
      .map(spellMarked),
    hasRowSecurity: record.hasRowSecurity,
    populated: record.populated,
    encoding: record.encoding,
    uniqueKeys,
    key: uniqueKeys[0] ?? [],
    indexLeaders: new Set(record.indexes?.map((index) => byNumber.get(index.columns[0] ?? 0))),
    hasRowAddress: record.wholeReadable && ["r", "p", "m"].includes(record.relkind),
    inherited: record.inherited,
    lockedReason: lockedReasonOf(record),
    serverLock: record.lockCause && SERVER_LOCKS[record.lockCause],
  };
  if (record.relkind !== "v") return withoutMasked(relation, name);
  return withoutMasked(withBase(relation, await readViewBase(session, record.oid)), name);
}

export function assertPopulated(relation: Relation): void {
  if (relation.populated) return;
  throw new StudioError({
    code: "conflict",
    message: `The materialized view ${quoteTable(relation)} has not been populated.`,
    why: "It was created or last refreshed WITH NO DATA, so it cannot be read.",
    fix: `Have its owner run: REFRESH MATERIALIZED VIEW ${quoteTable(relation)};`,
  });
}
