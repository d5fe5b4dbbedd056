// Staged changes as they are kept across a reload.

import type { Cell, Table } from "@/contracts/tables";
import { holdsDocuments } from "../documents/cells";
import { DEFAULT, type Draft } from "../model";
import { newRow, type Staged, type StagedRow } from "./staging";

/** False stands for DEFAULT. */
type KeptRow = [
  id: string,
  op: StagedRow["op"],
  key: StagedRow["key"],
  values: [string, Cell | false][],
  expected: [string, Cell][],
];

export interface Kept {
  /** Of the table when the changes were staged. */
  shape: string | undefined;
  /** A commit had been sent, and had not answered. */
  isSent: boolean | undefined;
  rows: KeptRow[];
}

/** A collection's columns are only a sample of its fields, so they say nothing. */
export function shapeOf(table: Table): string {
  if (holdsDocuments(table)) return "documents";
  return JSON.stringify([table.key, table.columns.map(({ name, type }) => [name, type])]);
}

export function toKeptRows(staged: Staged): KeptRow[] {
  return [...staged].map(([id, { op, key, values, expected }]) => [
    id,
    op,
    key,
    [...values].map(([name, value]) => [name, value !== DEFAULT && value]),
    [...expected],
  ]);
}

/** A new row gets a new id, since this page counts them from the start again. */
export function fromKeptRows(rows: KeptRow[]): Staged {
  return new Map(
    rows.map(([id, op, key, values, expected]) => [
      id.startsWith("new-") ? newRow().id : id,
      {
        op,
        key,
        values: new Map(
          values.map(([name, value]): [string, Draft] => [name, value === false ? DEFAULT : value]),
        ),
        expected: new Map(expected),
      },
    ]),
  );
}
