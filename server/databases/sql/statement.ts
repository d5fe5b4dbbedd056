import type { Cell } from "../../../contracts/tables";
import type { Bind, Quoting } from "./dialect";

export interface Statement {
  sql: string;
  parameters: Cell[];
}

/** No engine allows NUL in a name, and values are bound, so nothing else in a statement has it. */
const MARK = "\0";
const MARKED_VALUE = new RegExp(`${MARK}(\\d+)${MARK}`, "g");

/**
 * Gives each use of a value its own parameter, in the order of the finished text. That is what `?`
 * needs, however the parts were put together.
 */
export function buildStatement(
  dialect: Pick<Quoting, "placeholder">,
  write: (bind: Bind) => string,
): Statement {
  const values: Cell[] = [];
  const marked = write((value) => `${MARK}${values.push(value) - 1}${MARK}`);
  const parameters: Cell[] = [];
  const sql = marked.replace(MARKED_VALUE, (_, index: string) =>
    dialect.placeholder(parameters.push(values[Number(index)] ?? null)),
  );
  if (sql.includes(MARK)) throw new Error("A statement holds a NUL outside its parameters.");
  return { sql, parameters };
}

export function whereClause(conditions: string[]): string {
  return conditions.length ? ` WHERE ${conditions.join(" AND ")}` : "";
}

/**
 * Marks the studio's own reads in the server's statistics, so that they are not taken for an
 * application's.
 */
export const OWN_QUERY = "/* sluice_studio */";
