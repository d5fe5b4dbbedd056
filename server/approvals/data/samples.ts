// A few of the rows that a change writes, before and after.
import type { ChangeProbe, StatementResult } from "../../../contracts/console";
import type { RowSample, ScriptRun, TableSample } from "../../../contracts/data-requests";
import type { Database } from "../../../contracts/engine";
import type {
  Cell,
  CellMap,
  Change,
  Row,
  RowLookup,
  Table,
  TableName,
} from "../../../contracts/tables";
import { isStudioError } from "../../base/errors";
import type { ScriptTransaction } from "./scripts";

export const SAMPLE_ROWS = 5;
const SAMPLED_STATEMENTS = 10;
const VALUE_LENGTH = 300;

/** As `RowSample`. By column, since documents do not share their fields. */
export interface Pair {
  before?: CellMap | null | undefined;
  after?: CellMap | null | undefined;
}

export function cellsOf({ columns }: Pick<RowLookup, "columns">, row: Row): CellMap {
  // A masked cell comes as null, which is not what the row holds.
  return new Map(
    columns.flatMap(({ name, masked }, index) => (masked ? [] : [[name, row[index] ?? null]])),
  );
}

function shortened(cell: Cell): Cell {
  return cell && cell.length > VALUE_LENGTH
    ? `${cell.slice(0, VALUE_LENGTH).toWellFormed()}…`
    : cell;
}

export function tableSample(table: string, pairs: Pair[]): TableSample {
  const names = pairs.flatMap(({ before, after }) => [...(before ?? []), ...(after ?? [])]);
  const columns = [...new Set(names.map(([name]) => name))];
  const rowOf = (cells: Pair["before"]): RowSample["before"] =>
    cells && columns.map((name) => shortened(cells.get(name) ?? null));
  const rows = pairs.map(({ before, after }) => ({ before: rowOf(before), after: rowOf(after) }));
  return { table, columns, rows };
}

/** A failure to find samples must not stop a request, which then says that it has none. */
export function orNothing<T>(reading: Promise<T>): Promise<T | undefined> {
  return reading.catch((error: unknown) => {
    if (!isStudioError(error) || error.body.code === "cancelled") throw error;
    return undefined;
  });
}

export async function sampleChanges(
  { rows }: Database,
  table: TableName,
  all: Change[],
): Promise<TableSample> {
  const ofKind = (wanted: Change["op"]): Change[] =>
    all.filter(({ op }) => op === wanted).slice(0, SAMPLE_ROWS);
  const changes = [...ofKind("update"), ...ofKind("delete")];
  const keys = changes.map(({ key }) => key);
  const found = await orNothing(rows.readByKeys(table, keys));
  const pairs = changes.map(({ op, key, expected, values, defaults }, index): Pair => {
    const row = found?.rows[index];
    const before = found && row ? cellsOf(found, row) : new Map([...key, ...expected]);
    const reset = defaults.map((name): [string, Cell] => [name, "DEFAULT"]);
    return { before, after: op === "delete" ? null : new Map([...before, ...values, ...reset]) };
  });
  const inserts = ofKind("insert").map(({ values }) => ({ before: null, after: values }));
  return tableSample(table.table, [...pairs, ...inserts]);
}

async function tableOf(
  { catalog }: Database,
  named: ChangeProbe["table"],
): Promise<Table | undefined> {
  const { tables, defaultSchema } = await catalog.listTables();
  const alike = tables.filter(({ table }) => table.toLowerCase() === named.table.toLowerCase());
  const exact = alike.filter(({ table }) => table === named.table);
  const candidates = exact.length > 0 ? exact : alike;
  const found =
    candidates.find(({ schema }) => schema === (named.schema ?? defaultSchema)) ?? candidates[0];
  return found && catalog.describeTable({ schema: found.schema, table: found.table });
}

async function findAgain(
  transaction: ScriptTransaction,
  { lookUp, deletes }: ChangeProbe,
  key: string[],
  before: CellMap,
): Promise<Pair["after"]> {
  const ifUnseen = deletes ? null : undefined;
  if (!lookUp || key.length === 0 || !key.every((name) => before.has(name))) return ifUnseen;
  const { sql, parameters } = lookUp(key.map((name) => [name, before.get(name) ?? null]));
  const found = await orNothing(transaction.read(sql, parameters, 2));
  const [row, another] = found?.rows ?? [];
  return found && row && !another ? cellsOf(found, row) : ifUnseen;
}

function insertedPairs(result: StatementResult, names: string[]): Pair[] {
  const columns =
    names.length === result.columns.length ? names : result.columns.map((one) => one.name);
  return result.rows.map((row) => ({
    before: null,
    after: new Map(columns.map((name, index) => [name, row[index] ?? null])),
  }));
}

async function runAndSample(
  transaction: ScriptTransaction,
  run: ScriptRun,
): Promise<TableSample | undefined> {
  const { database } = transaction;
  const { probeOf } = database.console;
  const whole = probeOf?.(run.sql, SAMPLE_ROWS);
  const table = whole && (await orNothing(tableOf(database, whole.table)));
  const shown = table?.columns.filter(({ masked }) => !masked).map(({ name }) => name);
  const probe =
    shown?.length === table?.columns.length ? whole : probeOf?.(run.sql, SAMPLE_ROWS, shown);
  const first =
    probe && (await orNothing(transaction.read(probe.query, new Map(run.parameters), SAMPLE_ROWS)));
  await transaction.run(run);
  if (!probe || !first || first.rows.length === 0) return undefined;
  if (probe.insertsInto)
    return tableSample(probe.table.table, insertedPairs(first, probe.insertsInto));
  const key = table?.key ?? [];
  const pairs: Pair[] = [];
  for (const row of first.rows) {
    const before = cellsOf(first, row);
    pairs.push({ before, after: await findAgain(transaction, probe, key, before) });
  }
  return tableSample(probe.table.table, pairs);
}

/** Runs the script. Its first statements run one by one, so that their rows can be looked at. */
export async function sampleScript(
  transaction: ScriptTransaction,
  runs: ScriptRun[],
): Promise<TableSample[]> {
  const samples: TableSample[] = [];
  let room = SAMPLED_STATEMENTS;
  for (const { sql, parameters } of runs) {
    const options = { rules: [], bigTableRows: Infinity };
    const { statements } = await transaction.database.console.analyze(sql, options);
    for (const { from, to } of statements.slice(0, room)) {
      const sample = await runAndSample(transaction, { sql: sql.slice(from, to), parameters });
      if (sample) samples.push(sample);
    }
    const rest = statements[room];
    if (rest) await transaction.run({ sql: sql.slice(rest.from), parameters });
    room = Math.max(0, room - statements.length);
  }
  return samples;
}
