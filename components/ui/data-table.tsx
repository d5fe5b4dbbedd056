import clsx from "clsx";
import type { ReactNode } from "react";

export interface TableColumn<Row> {
  heading: string;
  /** For a column of buttons, whose heading only a screen reader needs. */
  unlabelled?: boolean;
  numeric?: boolean;
  /** The column takes the remaining width, and may wrap. */
  wide?: boolean;
  cell(row: Row): ReactNode;
}

interface Props<Row> {
  label: string;
  columns: TableColumn<Row>[];
  rows: Row[];
  keyOf(row: Row): string;
  /** The key of the row whose details are open. */
  chosen?: string | undefined;
  empty?: ReactNode;
}

/** A short list of facts. Rows of users' data belong in the grid. */
export function DataTable<Row>({
  label,
  columns,
  rows,
  keyOf,
  chosen,
  empty,
}: Props<Row>): ReactNode {
  if (rows.length === 0) return <p className="px-4 py-6 text-center text-muted">{empty}</p>;
  const look = ({ numeric, wide }: TableColumn<Row>): string =>
    clsx(
      "px-2.5 first:pl-4 last:pr-4",
      numeric && "text-right tabular-nums",
      wide ? "w-full min-w-40 max-w-0" : "whitespace-nowrap",
    );
  return (
    <div tabIndex={0} className="relative overflow-x-auto">
      <table aria-label={label} className="w-full text-left text-xs">
        <thead>
          <tr>
            {columns.map((column) => (
              <th
                key={column.heading}
                scope="col"
                className={clsx(look(column), "h-8 font-medium text-faint")}
              >
                <span className={column.unlabelled ? "sr-only" : undefined}>{column.heading}</span>
              </th>
            ))}
          </tr>
        </thead>
        <tbody>
          {rows.map((row) => (
            <tr
              key={keyOf(row)}
              className={clsx("h-9 border-t", keyOf(row) === chosen && "bg-canvas")}
            >
              {columns.map((column) => (
                <td key={column.heading} className={clsx(look(column), "py-1.5")}>
                  {column.cell(row)}
                </td>
              ))}
            </tr>
          ))}
        </tbody>
      </table>
    </div>
  );
}
