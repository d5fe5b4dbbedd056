import { type ReactNode, type RefObject, useState } from "react";
import { CellEditor, type Editing, type Step } from "./editors/cell-editor";
import type { Field, GridRow } from "./model";
import { RowDetails } from "./row-details";
import { whenWhole } from "./sheet-actions";
import type { Sheet } from "./use-sheet";
import { cellId, HEADER_HEIGHT } from "./view/geometry";
import { Grid } from "./view/grid";
import type { GridCommands } from "./view/grid-keyboard";
import { at, moveSelection } from "./view/selection";

interface Props {
  sheet: Sheet;
  grid: RefObject<HTMLDivElement | null>;
  detailsOpen: boolean;
  onToggleDetails(): void;
  onFilter?: GridCommands["filter"];
  /** Shown under the headings when there are no rows. */
  empty: ReactNode;
}

/** The grid with a cell's editor and a row's details. */
export function GridArea({
  sheet,
  grid,
  detailsOpen,
  onToggleDetails,
  onFilter,
  empty,
}: Props): ReactNode {
  const { selection, rows, layout } = sheet;
  const [editing, setEditing] = useState<Editing & { opener: HTMLElement | null }>();

  function openEditor(
    row: GridRow,
    field: Field,
    element: HTMLElement,
    opener: HTMLElement | null,
    typed?: string,
  ): void {
    if (typed !== undefined && (sheet.lockedReason || field.generated)) return;
    const box = element.getBoundingClientRect();
    whenWhole(sheet, [row], [field], ([whole = row]) =>
      setEditing({ row: whole, field, box, typed, opener }),
    );
  }
  function closeEditor(step: Step): void {
    editing?.opener?.focus({ preventScroll: true });
    setEditing(undefined);
    if (!step || !selection || editing?.opener !== grid.current) return;
    const size = { rows: rows.length, columns: layout.columns.length };
    sheet.select(
      moveSelection(at(selection.anchor), { key: step, far: false, extend: false }, size, 0) ??
        selection,
    );
  }
  const commands: GridCommands = {
    edit(typed) {
      const row = selection && rows[selection.anchor.row];
      const field = selection && layout.columns[selection.anchor.column];
      const cell =
        (selection && document.getElementById(cellId(selection.anchor))) ??
        grid.current?.querySelector<HTMLElement>("[role=gridcell]");
      if (row && field && cell) openEditor(row, field, cell, grid.current, typed);
    },
    toggleDetails: onToggleDetails,
    filter: onFilter,
  };

  return (
    <div className="flex min-h-0 flex-1">
      <div className="relative min-w-0 flex-1">
        <Grid ref={grid} sheet={sheet} commands={commands} />
        {rows.length === 0 && (
          <div
            className="pointer-events-none absolute inset-0 flex overflow-hidden [&_button]:pointer-events-auto"
            style={{ top: HEADER_HEIGHT }}
          >
            {empty}
          </div>
        )}
      </div>
      {detailsOpen && (
        <RowDetails
          sheet={sheet}
          onEdit={(row, field, element) => openEditor(row, field, element, element)}
          onClose={onToggleDetails}
        />
      )}
      {editing && (
        <CellEditor
          key={`${editing.row.id} ${editing.field.name}`}
          sheet={sheet}
          {...editing}
          onClose={closeEditor}
        />
      )}
    </div>
  );
}
