import type { Filter, FilterTerm, RowSelection } from "../../../../contracts/tables";
import { StudioError } from "../../../base/errors";
import { columnNamed } from "../column-named";
import type { Bind, Dialect } from "../dialect";
import type { TableSyntax } from "../roles";
import type { SqlColumn } from "../table";
import { anyOf, equals } from "./conditions";
import { rawCondition } from "./raw-condition";

const COMPARISONS = { eq: "=", lt: "<", lte: "<=", gt: ">", gte: ">=" } as const;

function escapeLike(text: string): string {
  return text.replace(/[\\%_]/g, "\\$&");
}

function contains(dialect: Dialect, column: SqlColumn, value: string, bind: Bind): string {
  return dialect.like(column, `%${escapeLike(value)}%`, bind);
}

function has(dialect: Dialect, column: SqlColumn, value: string, bind: Bind): string {
  const condition = dialect.has?.(column, value, bind);
  if (condition) return condition;
  throw new StudioError({
    code: "invalid_input",
    message: `The filter "has" does not apply to ${dialect.quoteName(column.name)}.`,
    why: dialect.has
      ? `It looks inside arrays and JSON, and this column is ${column.type}.`
      : `It looks inside arrays and JSON, which the studio cannot do on ${dialect.name}.`,
    fix: 'Use "contains" to search its text.',
  });
}

function filterCondition(dialect: Dialect, column: SqlColumn, filter: Filter, bind: Bind): string {
  const values = [filter.value ?? []].flat();
  const value = values[0] ?? "";
  switch (filter.op) {
    case "null":
      return dialect.isNull(column);
    case "not-null":
      return dialect.isNotNull(column);
    // The negative filters keep NULL rows, as people expect of "is not 5".
    case "neq":
      return `(${equals(dialect, column, value, bind)}) IS NOT TRUE`;
    case "not-contains":
      return `(${contains(dialect, column, value, bind)}) IS NOT TRUE`;
    case "in":
      return anyOf(values.map((item) => equals(dialect, column, item, bind)));
    case "contains":
      return contains(dialect, column, value, bind);
    case "starts":
      return dialect.like(column, `${escapeLike(value)}%`, bind);
    case "ends":
      return dialect.like(column, `%${escapeLike(value)}`, bind);
    case "has":
      return has(dialect, column, value, bind);
    default:
      return dialect.compare(column, COMPARISONS[filter.op], value, bind);
  }
}

function termCondition(target: TableSyntax, term: FilterTerm, bind: Bind): string {
  const conditionsOf = (terms: FilterTerm[]): string[] =>
    terms.map((one) => termCondition(target, one, bind));
  if ("or" in term) return anyOf(conditionsOf(term.or));
  if ("and" in term) return `(${conditionsOf(term.and).join(" AND ")})`;
  return filterCondition(target.dialect, columnNamed(target, term.column), term, bind);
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
  target: TableSyntax,
  { filters, search, where }: RowSelection,
  bind: Bind,
): string[] {
  const { dialect, table } = target;
  const conditions = filters.map((term) => termCondition(target, term, bind));
  if (where?.trim()) conditions.push(rawCondition(dialect.conditionSyntax, where));
  if (!search) return conditions;
  const searched = table.columns.filter((column) => column.kind !== "binary");
  return [...conditions, anyOf(searched.map((column) => contains(dialect, column, search, bind)))];
}
