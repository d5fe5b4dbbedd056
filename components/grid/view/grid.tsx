import {
  type MouseEvent,
  type ReactNode,
  type RefObject,
  useEffect,
  useEffectEvent,
  useRef,
} from "react";
import { ContextMenu } from "../../ui/menu";
import type { GridRow } from "../model";
import { copySelection, pasteCells } from "../sheet-actions";
import type { Sheet } from "../use-sheet";
import { cellMenu } from "./cell-menu";
import { exactCells, fromClipboard } from "./clipboard";
import { cellId, GUTTER_WIDTH, HEADER_HEIGHT, ROW_HEIGHT } from "./geometry";
import { type GridCommands, handleGridKey } from "./grid-keyboard";
import { GridRowView } from "./grid-row";
import { HeaderCell } from "./header-cell";
import { rangeOf, type Selection } from "./selection";
import { useGridWindow } from "./use-grid-window";

interface Props {
  sheet: Sheet;
  commands: GridCommands;
  ref: RefObject<HTMLDivElement | null>;
}

/** The cell, or the whole row if it is the gutter, under the pointer. */
function selectionAt({ target }: MouseEvent, columnCount: number): Selection | undefined {
  const cell = (target as HTMLElement).closest<HTMLElement>("[data-column]");
  const row = Number(cell?.parentElement?.dataset.row);
  if (!cell) return undefined;
  if (cell.dataset.column === "all")
    return { anchor: { row, column: 0 }, focus: { row, column: columnCount - 1 }, wholeRows: true };
  const point = { row, column: Number(cell.dataset.column) };
  return { anchor: point, focus: point };
}

function usePointerSelection({
  selection,
  select,
  layout,
}: Sheet): Record<"onMouseDown" | "onMouseMove", (event: MouseEvent) => void> {
  const dragging = useRef(false);
  function extendTo({ focus, wholeRows }: Selection, from: Selection): void {
    const column = from.wholeRows ? from.focus.column : focus.column;
    if (focus.row !== from.focus.row || column !== from.focus.column)
      select({
        ...from,
        focus: { row: focus.row, column: wholeRows ? from.focus.column : column },
      });
  }
  return {
    onMouseDown(event) {
      const hit = selectionAt(event, layout.columns.length);
      dragging.current = hit !== undefined && event.button === 0;
      if (!hit) return;
      const range = selection && rangeOf(selection);
      const { row, column } = hit.anchor;
      // A right click inside the selection is about all of it.
      if (
        event.button === 2 &&
        range &&
        row >= range.top &&
        row <= range.bottom &&
        column >= range.left &&
        column <= range.right
      )
        return;
      if (event.shiftKey && selection) extendTo(hit, selection);
      else select(hit);
    },
    onMouseMove(event) {
      dragging.current &&= event.buttons === 1;
      const hit = dragging.current && selectionAt(event, layout.columns.length);
      if (hit && selection) extendTo(hit, selection);
    },
  };
}

/**
 * On the document, since browsers send clipboard events to the text selection and not to the
 * focused element.
 */
function useClipboard(sheet: Sheet, grid: Props["ref"]): void {
  const onClipboard = useEffectEvent((event: ClipboardEvent) => {
    const data = event.clipboardData;
    if (!data || document.activeElement !== grid.current) return;
    event.preventDefault();
    if (event.type === "copy") return void (sheet.selection && copySelection(sheet, data));
    const content = {
      "text/plain": data.getData("text/plain"),
      "text/html": data.getData("text/html"),
    };
    if (content["text/plain"] || content["text/html"].includes("data-sluice-cells"))
      pasteCells(sheet, fromClipboard(content), exactCells(content["text/html"], "typed"));
  });
  useEffect(() => {
    const listening = new AbortController();
    for (const type of ["copy", "paste"] as const)
      document.addEventListener(type, onClipboard, { signal: listening.signal });
    return () => listening.abort();
  }, []);
}

export function Grid({ sheet, commands, ref }: Props): ReactNode {
  const { table, rows, selection, staging, loaded } = sheet;
  const { rowIndexes, columns, width } = useGridWindow(sheet, ref);
  const pointer = usePointerSelection(sheet);
  useClipboard(sheet, ref);
  const range = selection && rangeOf(selection);
  const anchorShown =
    selection &&
    rowIndexes.includes(selection.anchor.row) &&
    columns.some(([, position]) => position === selection.anchor.column);

  return (
    <div
      ref={ref}
      role="grid"
      tabIndex={0}
      aria-label={`Rows of ${table.table}`}
      aria-rowcount={loaded.hasMore ? -1 : rows.length + 1}
      aria-colcount={sheet.layout.columns.length + 1}
      aria-multiselectable
      aria-busy={loaded.isLoading}
      aria-activedescendant={anchorShown ? cellId(selection.anchor) : undefined}
      className={`isolate size-full select-none overflow-auto overscroll-none ${selection ? "outline-none" : "-outline-offset-2"}`}
      onKeyDown={(event) => handleGridKey(event, sheet, commands)}
    >
      <div
        role="rowgroup"
        className="sticky top-0 z-2 min-w-full border-line-strong border-b bg-canvas"
        style={{ width, height: HEADER_HEIGHT }}
      >
        <div role="row" aria-rowindex={1} className="relative flex h-full">
          <div
            role="columnheader"
            aria-colindex={1}
            className="sticky left-0 z-1 shrink-0 border-r bg-canvas"
            style={{ width: GUTTER_WIDTH }}
          >
            <span className="sr-only">Row</span>
          </div>
          {columns.map(([column, position]) => (
            <HeaderCell
              key={column.name}
              sheet={sheet}
              column={column}
              position={position}
              onFilter={commands.filter}
            />
          ))}
        </div>
      </div>
      <ContextMenu groups={() => cellMenu(sheet, commands)}>
        <div
          role="rowgroup"
          className={`relative font-mono text-xs tabular-nums ${loaded.isLoading ? "opacity-50" : ""}`}
          style={{ width, height: rows.length * ROW_HEIGHT }}
          onDoubleClick={() => (selection?.wholeRows ? commands.toggleDetails() : commands.edit())}
          {...pointer}
        >
          {rowIndexes.map((index) => {
            const row = rows[index] as GridRow;
            const inRange = range && index >= range.top && index <= range.bottom;
            return (
              <GridRowView
                key={index}
                database={sheet.place.database}
                table={table}
                fields={sheet.fields}
                row={row}
                index={index}
                number={index + 1 - sheet.newRowCount}
                columns={columns}
                staged={staging.staged.get(row.id)}
                failure={staging.failure?.rowId === row.id ? staging.failure : undefined}
                selectedFrom={inRange ? range.left : -1}
                selectedTo={inRange ? range.right : -1}
                activeColumn={selection?.anchor.row === index ? selection.anchor.column : -1}
              />
            );
          })}
        </div>
      </ContextMenu>
    </div>
  );
}
