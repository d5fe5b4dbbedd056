import clsx from "clsx";
import type { ReactNode } from "react";
import type { ErrorDetails } from "@/contracts/errors";
import type { FileColumn, ImportPreview } from "@/contracts/transfer-jobs";
import { CellValue } from "../grid/view/cell-value";
import { Select } from "../ui/fields";

interface Props {
  preview: ImportPreview;
  /** `place` counts from 0. Null leaves the file's column out. */
  /** What the dialog reports, so that the cell at fault can be marked. */
  fault: ErrorDetails | undefined;
  onMap(place: number, column: string | null): void;
}

const UNDECIDED = -2;
const LEFT_OUT = -1;
const MAX_SHOWN_COLUMNS = 200;

/**
 * The file's first rows as they would be stored, each column under the table's column that it
 * fills.
 */
export function PreviewTable({
  preview: { columns, rows, target },
  fault,
  onMap,
}: Props): ReactNode {
  const shown = columns.slice(0, MAX_SHOWN_COLUMNS).map((column, place) => ({ ...column, place }));
  if (shown.length === 0) return null;
  // All rows of a JSON file can stand on one line, which then does not say which row is meant.
  const isLineClear = rows.filter(({ line }) => line === fault?.line).length === 1;
  const isAtFault = (line: number, column: FileColumn["column"]): boolean =>
    isLineClear && line === fault?.line && fault.columns?.includes(column ?? "") === true;
  return (
    <div tabIndex={0} className="relative shrink-0 overflow-x-auto rounded-lg border">
      <table aria-label="Preview" className="w-full text-left text-xs">
        <thead className="bg-canvas">
          <tr>
            <th scope="col" className="w-0 px-2 pb-3.5 align-bottom font-normal text-faint">
              Line
            </th>
            {shown.map(({ heading, column, place }) => {
              const name = heading || `Column ${place + 1}`;
              const chosen =
                column === undefined
                  ? UNDECIDED
                  : target.columns.findIndex((other) => other.name === column);
              return (
                <th key={place} scope="col" className="min-w-36 max-w-56 border-l p-2 font-normal">
                  <p className="mb-1 truncate font-semibold">{name}</p>
                  <Select
                    aria-label={`Column for ${name}`}
                    data-option="map"
                    data-column={column}
                    aria-invalid={column === undefined}
                    value={chosen}
                    onChange={(event) =>
                      onMap(place, target.columns[Number(event.target.value)]?.name ?? null)
                    }
                  >
                    {column === undefined && <option value={UNDECIDED}>Choose…</option>}
                    <option value={LEFT_OUT}>Leave out</option>
                    {target.columns.map(
                      (other, index) =>
                        !other.computed && (
                          <option key={other.name} value={index}>
                            → {other.name}
                          </option>
                        ),
                    )}
                  </Select>
                </th>
              );
            })}
          </tr>
        </thead>
        <tbody className="font-mono">
          {rows.map(({ line, cells, defaults }, index) => (
            // biome-ignore lint/suspicious/noArrayIndexKey: a JSON file can hold all its rows on one line
            <tr key={index} className="h-7 border-t">
              <td className="px-2 text-right text-faint">{line}</td>
              {shown.map(({ column, place }) => (
                <td
                  key={place}
                  className={clsx(
                    "max-w-56 truncate border-l px-2.5",
                    column === null && "text-faint line-through",
                    isAtFault(line, column) && "bg-warn-soft font-semibold",
                  )}
                >
                  {defaults?.includes(place) ? (
                    <span className="text-faint italic">default</span>
                  ) : (
                    <CellValue
                      value={cells[place] ?? null}
                      column={target.columns.find(({ name }) => name === column)}
                    />
                  )}
                </td>
              ))}
            </tr>
          ))}
        </tbody>
      </table>
    </div>
  );
}
