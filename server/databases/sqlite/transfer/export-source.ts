import type { Cell } from "../../../../contracts/tables";
import type { ExportFormat } from "../../../../contracts/transfer";
import { distinctNames } from "../../../../lib/json-rows";
import { buildStatement } from "../../sql/statement";
import type { ExportColumn } from "../../sql/transfer/export/layouts";
import {
  fromClause,
  notOneReadError,
  type QuerySource,
  type TableSource,
} from "../../sql/transfer/export/source";
import { readingOf } from "../catalog/columns";
import { estimateTable } from "../catalog/sizes";
import { readTable, type SqliteTable } from "../catalog/table";
import type { Session } from "../connection/session";
import { judgeScript } from "../console/script";
import { sqliteDialect as dialect } from "../dialect";
import { quoteName } from "../sql";
import type { CellStyle } from "../values/cells";

export interface Selected {
  sql: string;
  parameters: Cell[];
  columns: (ExportColumn & { style: CellStyle })[];
  /** Undefined for a query. */
  table: SqliteTable | undefined;
  /** Every row of the table, in no particular order. */
  isWhole: boolean;
  estimatedRows: number | null;
}

export async function selectTable(
  session: Session,
  source: TableSource,
  isScript: boolean,
): Promise<Selected> {
  const table = await readTable(session, source.table);
  const columns = table.columns.filter(({ generated }) => !(isScript && generated));
  const list = columns.map(({ name }) => quoteName(name)).join(", ");
  const statement = buildStatement(
    dialect,
    (bind) => `SELECT ${list} ${fromClause({ dialect, table }, source, bind)}`,
  );
  const isNarrowed = source.filters.length > 0 || source.search !== "" || Boolean(source.where);
  return {
    ...statement,
    columns,
    table,
    isWhole: !isNarrowed && source.sort.length === 0,
    estimatedRows: isNarrowed
      ? null
      : await estimateTable(session, { ...table, name: table.table }),
  };
}

export async function selectQuery(
  session: Session,
  { query }: QuerySource,
  format: ExportFormat,
): Promise<Selected> {
  const { steps, cause, controlsTransaction } = await judgeScript(query, true);
  const [step] = steps;
  if (!step || steps.length > 1 || cause || controlsTransaction) throw notOneReadError(cause);
  const { columns } = await session.start(step.sql, step.values, 0);
  if (columns.length === 0) throw notOneReadError();
  const names = distinctNames(columns);
  // A CSV file cannot tell a computed text from the number that it looks like, and need not.
  const computed = { kind: "other", style: format === "csv" ? "strict" : "any" } as const;
  return {
    sql: step.sql,
    parameters: step.values,
    columns: columns.map(({ name, type }, index) => ({
      ...(type ? readingOf(type, false, false) : computed),
      name: format === "sql" ? (names[index] ?? name) : name,
    })),
    table: undefined,
    isWhole: false,
    estimatedRows: null,
  };
}
