import type { ExportRequest } from "../../../../contracts/transfer";
import { OWN_QUERY } from "../../sql/statement";
import { fromClause, type TableSource } from "../../sql/transfer/export/source";
import type { MysqlColumn } from "../catalog/columns";
import { readTable } from "../catalog/table";
import type { Session } from "../connection/session";
import { mysqlDialect as dialect } from "../dialect";
import { mysqlIntrospector } from "../introspector";
import { estimateRows } from "../rows/estimate";
import { type MysqlOutput, wholeOutput } from "../rows/outputs";
import { quoteName } from "../sql";
import type { Selected } from "./export-rows";

const NO_SNAPSHOT = {
  kind: "no-snapshot",
  message: "The table has no transactions, so writes to it may have to wait until the export ends.",
} as const;

/** A shape goes as its bytes, which need no function to be stored again. */
function forScript(column: MysqlColumn): [MysqlColumn, MysqlOutput] {
  if (column.traits.family === "geometry")
    return [{ ...column, kind: "binary" }, { sql: quoteName(column.name) }];
  const { sql, finish } = wholeOutput(column);
  // The shortest spelling of the largest FLOAT is a little too large for it.
  const finishUnlessHuge = (text: string): string =>
    (Math.abs(Number(text)) < 1e38 && finish?.(text)) || text;
  return [column, finish ? { sql, finish: finishUnlessHuge } : { sql }];
}

export async function selectTable(
  session: Session,
  source: TableSource,
  request: ExportRequest,
): Promise<Selected> {
  const table = await readTable(session, source.table);
  const pairs =
    request.format === "sql"
      ? table.columns.filter(({ generated }) => !generated || table.kind === "view").map(forScript)
      : table.columns.map((column): [MysqlColumn, MysqlOutput] => [column, wholeOutput(column)]);
  const outputs = pairs.map(([, output]) => output);
  const warnings = (await mysqlIntrospector.readWarnings?.(session, table, [])) ?? [];
  for (const warning of [...warnings, ...(table.lacksTransactions ? [NO_SNAPSHOT] : [])])
    request.onWarning?.(warning);
  const from = fromClause({ dialect, table }, source, session.quote);
  const estimate = await estimateRows(session, { sql: from, parameters: [] });
  request.onStart(estimate === undefined ? null : Number(estimate));
  return {
    sql: `SELECT ${OWN_QUERY} ${outputs.map(({ sql }) => sql).join(", ")} ${from}`,
    table: table.table,
    columnsOf: () => pairs.map(([column]) => column),
    outputs,
  };
}
