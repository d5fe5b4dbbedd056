import { X } from "lucide-react";
import type { ReactNode } from "react";
import { AskApproval, needsDataApproval } from "../../data-requests/ask-approval";
import { Button, IconButton } from "../../ui/button";
import { ErrorNotice } from "../../ui/states";
import { holdsDocuments, shownText } from "../documents/cells";
import { keepMine, type Staged, type StagedRow, takeTheirs, toChanges } from "../staging/staging";
import type { Failure } from "../staging/store";
import type { Sheet } from "../use-sheet";
import { CellValue } from "../view/cell-value";

const CELL = "wrap-anywhere border-t px-2.5 py-1.5 text-left align-top";

function Comparison({
  sheet,
  row,
  failure,
}: {
  sheet: Sheet;
  row: StagedRow;
  failure: Failure;
}): ReactNode {
  const { columns = [...row.values.keys()], current } = failure.error.details ?? {};
  const now = new Map(current);
  if (columns.length === 0) return null;
  return (
    <table
      aria-label="Conflicting values"
      className="mt-2 w-full table-fixed overflow-hidden rounded-md bg-surface text-ink text-xs"
    >
      <thead className="text-faint">
        <tr>
          {["Column", "When you loaded it", "In the database now", "Yours"].map((heading) => (
            <th key={heading} className="px-2.5 py-1.5 text-left font-medium">
              {heading}
            </th>
          ))}
        </tr>
      </thead>
      <tbody className="font-mono">
        {columns.map((name) => {
          const show = (value: Parameters<typeof CellValue>[0]["value"] | undefined): ReactNode =>
            value === undefined ? (
              <i className="font-sans text-faint">row deleted</i>
            ) : (
              <CellValue
                value={value}
                column={sheet.fields.find((field) => field.name === name)}
                upTo={2000}
              />
            );
          return (
            <tr key={name}>
              <th scope="row" className={`${CELL} font-medium font-sans`}>
                {name}
              </th>
              <td className={CELL}>{show(row.expected.get(name))}</td>
              <td className={CELL}>{show(now.get(name))}</td>
              <td className={CELL}>{show(row.values.get(name))}</td>
            </tr>
          );
        })}
      </tbody>
    </table>
  );
}

/**
 * Why the commit failed. Every staged change is still there; a conflict can be settled either way.
 */
export function CommitFailure({ sheet, failure }: { sheet: Sheet; failure: Failure }): ReactNode {
  const { staging, loaded } = sheet;
  const { error, rowId = "" } = failure;
  const row = staging.staged.get(rowId);
  const { current, columns = [] } = error.details ?? {};
  function settle(change: (staged: Staged) => Staged): void {
    staging.apply(change);
    loaded.reload();
  }
  const which =
    row?.key.length && sheet.table.key.length
      ? ` (${row.key.map(([name, value]) => `${name} = ${value && holdsDocuments(sheet.table) ? shownText(value) : value}`).join(", ")})`
      : "";
  return (
    <div className="max-h-[45%] shrink-0 overflow-y-auto border-t p-2">
      <ErrorNotice
        error={{ ...error, message: error.message + which }}
        action={
          <IconButton
            label="Dismiss the error"
            icon={X}
            size="small"
            onClick={() => staging.fail(undefined)}
          />
        }
      >
        {needsDataApproval(error) && (
          <AskApproval
            change={() => ({ ...sheet.place, changes: toChanges(staging.staged) })}
            onOpened={() => staging.reset()}
          />
        )}
        {error.code === "conflict" && row && (
          <>
            <Comparison sheet={sheet} row={row} failure={failure} />
            <div className="mt-2 flex gap-2 text-ink">
              {current && (
                <Button onClick={() => settle((staged) => keepMine(staged, rowId, current))}>
                  Keep mine
                </Button>
              )}
              <Button onClick={() => settle((staged) => takeTheirs(staged, rowId, columns))}>
                {current ? "Take theirs" : "Drop this change"}
              </Button>
            </div>
          </>
        )}
      </ErrorNotice>
    </div>
  );
}
