// A few rows of a table, before and after the plan.
import type { RowChanges, SampleRow } from "../../../../../contracts/review";
import type { Session } from "../../connection/session";
import { labelOf, type TableShape } from "../rehearsal/shapes";
import type { TableHistory } from "./history";
import { keyOf, oldName, rowsOf, survives, textOf } from "./pairs";

type Sample = RowChanges["samples"][number];

const SAMPLES = 3;
const VALUE_LENGTH = 200;

function shortened(values: string[]): string {
  const cut = (value: string): string =>
    `CASE WHEN length(${value}) > ${VALUE_LENGTH} THEN left(${value}, ${VALUE_LENGTH}) || '...' ELSE ${value} END`;
  return `ARRAY[${values.map(cut)}]::text[]`;
}

function newValues(table: TableShape): string {
  return shortened(table.columns.map((column) => textOf(column)));
}

async function countRows(admin: Session, table: TableShape): Promise<number> {
  return Number(await admin.value(`SELECT count(*) FROM ${rowsOf(table)}`));
}

/** Rows that lost a value, or are gone. */
function fromPairs({ now, columns }: TableHistory): string {
  const after = now
    ? `(SELECT ${newValues(now)} FROM ${rowsOf(now)} t WHERE t.tableoid = p.new_in AND t.ctid = p.new_at)`
    : "NULL";
  return `SELECT (SELECT ${shortened(columns.map(oldName))} FROM old_rows WHERE ctid = p.at) AS before, ${after} AS after
    FROM (SELECT * FROM pairs ORDER BY at LIMIT ${SAMPLES}) p`;
}

/** Rows that gained a value or lost a column, and rows that are new. They are found by their key. */
function byKey(history: TableHistory, hasAllRows: boolean): string[] {
  const { now, columns, isInsertedInto } = history;
  const key = keyOf(history);
  if (!now || key.length === 0 || !key.every(survives)) return [];
  const on = key.map((column) => `o.${oldName(column)} = ${textOf(column.now)}`).join(" AND ");
  const added = now.columns.filter((column) => !columns.some((one) => one.now === column));
  const differences = [
    ...columns.map(
      (one) => `o.${oldName(one)} IS DISTINCT FROM ${one.now ? textOf(one.now) : "NULL"}`,
    ),
    ...added.filter(({ generated }) => !generated).map((one) => `${textOf(one)} IS NOT NULL`),
  ];
  const before = shortened(columns.map((column) => `o.${oldName(column)}`));
  const changed = `SELECT ${before} AS before, ${newValues(now)} AS after
    FROM (SELECT * FROM old_rows LIMIT 10000) o JOIN ${rowsOf(now)} t ON ${on} WHERE ${differences.join(" OR ")}`;
  const inserted = `SELECT NULL AS before, ${newValues(now)} AS after
    FROM ${rowsOf(now)} t WHERE NOT EXISTS (SELECT FROM old_rows o WHERE ${on})`;
  return isInsertedInto && hasAllRows ? [inserted, changed] : [changed];
}

export interface Loaded {
  rowsBefore: number;
  /** False if `old_rows` has only some of them. */
  hasAllRows: boolean;
  hasPairs: boolean;
}

/** Undefined if no row has changed. */
export async function changesOf(
  admin: Session,
  history: TableHistory,
  { rowsBefore, hasAllRows, hasPairs }: Loaded,
): Promise<RowChanges | undefined> {
  const { old, now, columns, isUpdated } = history;
  const samples = new Map<string, Sample>();
  for (const query of [...(hasPairs ? [fromPairs(history)] : []), ...byKey(history, hasAllRows)]) {
    if (samples.size >= SAMPLES) break;
    for (const sample of await admin.select<Sample>(`${query} LIMIT ${SAMPLES}`))
      samples.set(JSON.stringify(sample), sample);
  }
  const hasSameRows = !history.deletedBy && !history.isInsertedInto && history.members.length === 1;
  const countAfter = (table: TableShape): number | Promise<number> =>
    hasSameRows && table.kind === "r" ? rowsBefore : countRows(admin, table);
  const rowsAfter = now ? await countAfter(now) : null;
  if (samples.size === 0 && (rowsAfter ?? 0) === rowsBefore && !isUpdated) return undefined;
  return {
    table: labelOf(old),
    rowsBefore,
    rowsAfter,
    columnsBefore: columns.map((column) => column.old.name),
    columnsAfter: now?.columns.map(({ name }) => name) ?? [],
    samples: [...samples.values()].slice(0, SAMPLES),
  };
}

/** For a table that the plan creates. Undefined if it is empty. */
export async function contentOf(
  admin: Session,
  table: TableShape,
): Promise<RowChanges | undefined> {
  const rows = await admin.select<{ after: SampleRow }>(
    `SELECT ${newValues(table)} AS after FROM ${rowsOf(table)} t LIMIT ${SAMPLES}`,
  );
  if (rows.length === 0) return undefined;
  return {
    table: labelOf(table),
    rowsBefore: null,
    rowsAfter: await countRows(admin, table),
    columnsBefore: [],
    columnsAfter: table.columns.map(({ name }) => name),
    samples: rows.map(({ after }) => ({ before: null, after })),
  };
}
