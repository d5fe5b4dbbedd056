import type { Filter, RowSelection } from "../../../../contracts/tables";
import { StudioError } from "../../../base/errors";
import type { PostgresColumn } from "../catalog/column-types";
import { columnNamed, type Relation } from "../catalog/relation";
import { type Bind, quoteName } from "../sql";
import { asText, compare, equals, isNotNull, isNull, operand } from "./expressions";

const COMPARISONS = { eq: "=", lt: "<", lte: "<=", gt: ">", gte: ">=" };

function escapeLike(text: string): string {
  return text.replace(/[\\%_]/g, "\\$&");
}

/** The database's default collation, since a non-deterministic one refuses ILIKE. */
function matches(column: PostgresColumn, pattern: string): string {
  return `${asText(column)} COLLATE "default" ILIKE ${pattern}`;
}

function holds(column: PostgresColumn, value: string, bind: Bind): string {
  const name = quoteName(column.name);
  if (column.kind === "array")
    return `${name} @> ${bind(`{"${value.replace(/["\\]/g, "\\$&")}"}`)}`;
  if (column.kind === "json") return `${name}::jsonb @> ${bind(value)}`;
  throw new StudioError({
    code: "invalid_input",
    message: `The filter "has" does not apply to ${name}.`,
    why: `It looks inside arrays and JSON, and this column is ${column.type}.`,
    fix: 'Use "contains" to search its text.',
  });
}

function condition(column: PostgresColumn, filter: Filter, bind: Bind): string {
  const values = [filter.value ?? []].flat();
  const value = values[0] ?? "";
  switch (filter.op) {
    case "null":
      return isNull(column);
    case "not-null":
      return isNotNull(column);
    // The negative filters keep NULL rows, as people expect of "is not 5".
    case "neq":
      return `(${equals(column, value, bind)}) IS NOT TRUE`;
    case "not-contains":
      return `(${matches(column, bind(`%${escapeLike(value)}%`))}) IS NOT TRUE`;
    case "in":
      return `(${values.map((item) => equals(column, item, bind)).join(" OR ") || "false"})`;
    case "contains":
      return matches(column, bind(`%${escapeLike(value)}%`));
    case "starts":
      return matches(column, bind(`${escapeLike(value)}%`));
    case "ends":
      return matches(column, bind(`%${escapeLike(value)}`));
    case "has":
      return holds(column, value, bind);
    default:
      return compare(column, COMPARISONS[filter.op], operand(column, value, bind));
  }
}

export function assertNoShellSyntax(parameter: string, text: string | undefined): void {
  if (!text?.trim()) return;
  throw new StudioError({
    code: "unsupported",
    message: `A table takes no "${parameter}" in shell syntax.`,
    why: "That is for collections of documents.",
    fix: `Leave out "${parameter}". To narrow the rows, use "filter".`,
  });
}

export function selectionConditions(
  relation: Relation,
  selection: RowSelection,
  bind: Bind,
): string[] {
  assertNoShellSyntax("where", selection.where);
  const conditions = selection.filters.map((filter) =>
    condition(columnNamed(relation, filter.column), filter, bind),
  );
  if (!selection.search) return conditions;
  const searched = relation.columns.filter((column) => column.kind !== "binary");
  if (searched.length === 0) return ["false"];
  const pattern = bind(`%${escapeLike(selection.search)}%`);
  return [...conditions, `(${searched.map((column) => matches(column, pattern)).join(" OR ")})`];
}
