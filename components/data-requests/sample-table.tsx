import clsx from "clsx";
import type { ReactNode } from "react";
import type { RowSample, TableSample } from "@/contracts/data-requests";
import type { Row } from "@/contracts/tables";
import { fieldColumn } from "../grid/documents/cells";
import { CellValue } from "../grid/view/cell-value";
import { useDatabase } from "../shell/studio-context";
import { Panel } from "../ui/page";

const CELL = "max-w-72 truncate px-2.5 py-1.5 text-left";

interface LineProps {
  label: string;
  width: number;
  row: Row | null | undefined;
  /** What stands for a row that is not there. */
  absent: string;
  isChanged(place: number): boolean;
  className: string;
}

function Line({ label, width, row, absent, isChanged, className }: LineProps): ReactNode {
  const column = useDatabase().capabilities.documents ? fieldColumn("", "") : undefined;
  return (
    <tr>
      <th scope="row" className={`${CELL} w-20 pl-4 font-medium font-sans text-faint`}>
        {label}
      </th>
      {row ? (
        [...row.entries()].map(([place, value]) => (
          <td key={place} className={clsx(CELL, isChanged(place) && `font-semibold ${className}`)}>
            <CellValue value={value} column={column} upTo={300} />
          </td>
        ))
      ) : (
        <td colSpan={width} className={`${CELL} font-sans text-muted italic`}>
          {row === null ? absent : "Could not be found by its key"}
        </td>
      )}
    </tr>
  );
}

function Change({ before, after, width }: RowSample & { width: number }): ReactNode {
  const isChanged = (place: number): boolean =>
    Boolean(before && after && before[place] !== after[place]);
  const shared = { width, isChanged };
  return (
    <tbody className="border-t font-mono">
      <Line {...shared} label="Before" row={before} absent="Not there" className="bg-danger-soft" />
      <Line {...shared} label="After" row={after} absent="Deleted" className="bg-ok-soft" />
    </tbody>
  );
}

export function SampleTable({ table, columns, rows }: TableSample): ReactNode {
  return (
    <Panel title={`Samples of ${table}`} detail="As they were when the request was opened">
      <div tabIndex={0} className="overflow-x-auto">
        <table aria-label={`${table} before and after`} className="w-full text-xs">
          <thead className="text-faint">
            <tr>
              <td />
              {columns.map((name) => (
                <th key={name} scope="col" className={`${CELL} font-medium`}>
                  {name}
                </th>
              ))}
            </tr>
          </thead>
          {[...rows.entries()].map(([place, sample]) => (
            <Change key={place} {...sample} width={columns.length} />
          ))}
        </table>
      </div>
    </Panel>
  );
}
