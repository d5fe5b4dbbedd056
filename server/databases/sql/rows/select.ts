import type { Row } from "../../../../contracts/tables";
import type { Bind, Output } from "../dialect";
import type { SqlResult } from "../driver";
import type { OpenTable } from "../roles";
import { buildStatement } from "../statement";

export function run(
  { session, dialect }: OpenTable,
  write: (bind: Bind) => string,
): Promise<SqlResult> {
  const { sql, parameters } = buildStatement(dialect, write);
  return session.run(sql, parameters);
}

/** Reads values of the table. `write` puts the select list into its query. */
export function selectRows(
  target: OpenTable,
  outputs: Output[],
  write: (list: string, bind: Bind) => string,
): Promise<Row[]> {
  const { driver, session, table } = target;
  const select = async (list: string[]): Promise<Row[]> =>
    (await run(target, (bind) => write(list.join(", "), bind))).rows;
  if (driver.readValues) return driver.readValues(session, table, outputs, select);
  return select(outputs.map(({ sql }) => sql));
}
