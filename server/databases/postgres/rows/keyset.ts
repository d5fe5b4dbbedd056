import type { Cell, Sort } from "../../../../contracts/tables";
import type { PostgresColumn } from "../catalog/column-types";
import { columnNamed, type Relation } from "../catalog/relation";
import type { Bind } from "../sql";
import { comparable, compare, equals, isNotNull, isNull, operand } from "./expressions";

export interface OrderTerm {
  column: PostgresColumn;
  descending: boolean;
}

type Position = OrderTerm & { value: Cell };

/** A condition that selects one unbroken stretch of the sorted rows. */
export type Stretch = (bind: Bind) => string;

/**
 * The requested sort, made total by the key. The key takes the last direction, so one index scan
 * serves both.
 */
export function orderTerms(relation: Relation, sort: Sort[]): OrderTerm[] {
  const requested = sort.map(({ column, descending }) => ({
    column: columnNamed(relation, column),
    descending,
  }));
  const descending = requested.at(-1)?.descending ?? false;
  const terms: OrderTerm[] = [];
  for (const term of [...requested, ...relation.key.map((column) => ({ column, descending }))]) {
    const sorts = (column: PostgresColumn): boolean =>
      terms.some((earlier) => earlier.column === column);
    if (relation.uniqueKeys.some((key) => key.every(sorts))) break;
    if (!sorts(term.column)) terms.push(term);
  }
  return terms;
}

/**
 * NULLs keep PostgreSQL's own place, last ascending and first descending, as in an ordinary index.
 */
export function orderExpression({ column, descending }: OrderTerm): string {
  return `${comparable(column)}${descending ? " DESC" : ""}`;
}

/**
 * Whether `next` can join the row comparison `(…, previous, next) > (…)` with the same meaning as
 * ORDER BY.
 */
function joins(previous: Position, next: Position): boolean {
  const plain = ({ column, value }: Position): boolean =>
    value !== null && !column.traits.operatorSchema;
  return (
    plain(previous) &&
    plain(next) &&
    previous.descending === next.descending &&
    next.column.traits.neverNull
  );
}

function beyond(run: Position[], bind: Bind): string {
  const [first] = run as [Position];
  const operator = first.descending ? "<" : ">";
  if (run.length === 1)
    return compare(first.column, operator, operand(first.column, first.value, bind));
  const columns = run.map(({ column }) => comparable(column)).join(", ");
  return `(${columns}) ${operator} (${run.map(({ column, value }) => operand(column, value, bind)).join(", ")})`;
}

/**
 * The rows after a given row, as stretches in sort order. Each is equalities and one range, which
 * an index can start at directly; the same conditions joined by OR would make it scan from the top.
 */
export function stretchesAfter(terms: OrderTerm[], values: Cell[]): Stretch[] {
  const positions: Position[] = terms.map((term, index) => ({
    ...term,
    value: values[index] ?? null,
  }));
  const stretches: Stretch[] = [];
  for (let end = positions.length; end > 0; ) {
    let start = end - 1;
    while (start > 0 && joins(positions[start - 1] as Position, positions[start] as Position))
      start--;
    const tied = positions.slice(0, start);
    const run = positions.slice(start, end);
    const add = (range: Stretch): void => {
      stretches.push((bind) =>
        [...tied.map(({ column, value }) => equals(column, value, bind)), range(bind)].join(
          " AND ",
        ),
      );
    };
    const [{ column, descending, value }] = run as [Position];
    if (value !== null) add((bind) => beyond(run, bind));
    if (value !== null && !descending && !column.traits.neverNull) add(() => isNull(column));
    if (value === null && descending) add(() => isNotNull(column));
    end = start;
  }
  return stretches;
}

export function anyStretch(stretches: Stretch[]): Stretch {
  return (bind) => `(${stretches.map((stretch) => `(${stretch(bind)})`).join(" OR ") || "false"})`;
}
