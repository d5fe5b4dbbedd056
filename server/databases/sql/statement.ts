import type { Cell } from "../../../contracts/tables";
import type { Bind, Quoting } from "./dialect";

export interface Statement {
  sql: string;
  parameters: Cell[];
}

/** No engine allows NUL in a name, and values are bound, so nothing else in a statement has it. */
const MARK = "\0";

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
  const parts = marked.split(MARK).map((part, index) => {
    if (index % 2 === 0) return part;
    const value = values[Number(part)];
    if (value === undefined) throw new Error("A statement holds a NUL outside its parameters.");
    return dialect.placeholder(parameters.push(value));
  });
  return { sql: parts.join(""), parameters };
}

export function whereClause(conditions: string[]): string {
  return conditions.length ? ` WHERE ${conditions.join(" AND ")}` : "";
}

/**
 * Marks the studio's own reads in the server's statistics, so that they are not taken for an
 * application's.
 */
export const OWN_QUERY = "/* sluice_studio */";
