import type { KeyboardEvent } from "react";
import { deleteSelection, duplicateSelection, fillSelection } from "../sheet-actions";
import type { Sheet } from "../use-sheet";
import { HEADER_HEIGHT, ROW_HEIGHT } from "./geometry";
import { at, moveSelection } from "./selection";

export interface GridCommands {
  /**
   * Opens the active cell's editor, with the typed character in place of its value if there is one.
   */
  edit(typed?: string): void;
  toggleDetails(): void;
  /** Left out where rows cannot be filtered. */
  filter?: ((column: string) => void) | undefined;
}

function commandFor(
  event: KeyboardEvent<HTMLElement>,
  sheet: Sheet,
  commands: GridCommands,
): (() => void) | undefined {
  const { key, shiftKey: extend } = event;
  // AltGr arrives as Ctrl with Alt, and types a character.
  const far = (event.ctrlKey && !event.altKey) || event.metaKey;
  const { selection, staging, select } = sheet;
  const size = { rows: sheet.rows.length, columns: sheet.layout.columns.length };
  const corner = { row: size.rows - 1, column: size.columns - 1 };
  const shortcut = far ? key.toLowerCase() : "";
  if (shortcut === "z") return extend ? staging.redo : staging.undo;
  if (shortcut === "y") return staging.redo;
  if (shortcut === "a")
    return () => select({ anchor: corner, focus: { row: 0, column: 0 }, wholeRows: true });

  const pageRows = Math.floor((event.currentTarget.clientHeight - HEADER_HEIGHT) / ROW_HEIGHT);
  const start = at({ row: 0, column: 0 });
  const moved = event.altKey
    ? undefined
    : moveSelection(selection ?? start, { key, far, extend }, size, pageRows);
  if (moved) return () => select(selection ? moved : start);
  if (!selection) return undefined;

  const { anchor, focus } = selection;
  if (shortcut === "d") return () => duplicateSelection(sheet);
  if (key === " " && extend)
    return () =>
      select({
        anchor: { ...anchor, column: 0 },
        focus: { ...focus, column: corner.column },
        wholeRows: true,
      });
  if (key === " ") return commands.toggleDetails;
  if (key === "Escape") return () => select(null);
  if (key === "Enter" || key === "F2") return () => commands.edit();
  if (key === "Delete" || key === "Backspace")
    return () => (selection.wholeRows ? deleteSelection(sheet) : fillSelection(sheet, null));
  return [...key].length === 1 && !far ? () => commands.edit(key) : undefined;
}

export function handleGridKey(
  event: KeyboardEvent<HTMLElement>,
  sheet: Sheet,
  commands: GridCommands,
): void {
  // Keys pressed on a header's button, or in a menu, are theirs.
  const command =
    event.target === event.currentTarget ? commandFor(event, sheet, commands) : undefined;
  if (!command) return;
  event.preventDefault();
  command();
}
