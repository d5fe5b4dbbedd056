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

type Command = (() => void) | undefined;

interface Keystroke {
  key: string;
  /** Ctrl or Cmd is down. */
  far: boolean;
  /** Shift is down. */
  extend: boolean;
}

function shortcutCommand({ key, extend }: Keystroke, sheet: Sheet): Command {
  const { selection, staging, select, rows, layout } = sheet;
  switch (key.toLowerCase()) {
    case "z":
      return extend ? staging.redo : staging.undo;
    case "y":
      return staging.redo;
    case "a": {
      const corner = { row: rows.length - 1, column: layout.columns.length - 1 };
      return () => select({ anchor: corner, focus: { row: 0, column: 0 }, wholeRows: true });
    }
    case "d":
      return selection ? () => duplicateSelection(sheet) : undefined;
    default:
      return undefined;
  }
}

function moveCommand(stroke: Keystroke, sheet: Sheet, gridHeight: number): Command {
  const { selection, select, rows, layout } = sheet;
  const size = { rows: rows.length, columns: layout.columns.length };
  const pageRows = Math.floor((gridHeight - HEADER_HEIGHT) / ROW_HEIGHT);
  const start = at({ row: 0, column: 0 });
  const moved = moveSelection(selection ?? start, stroke, size, pageRows);
  return moved ? () => select(selection ? moved : start) : undefined;
}

function selectionCommand(stroke: Keystroke, sheet: Sheet, commands: GridCommands): Command {
  const { key, far, extend } = stroke;
  const { selection, select, layout } = sheet;
  if (!selection) return undefined;
  if (key === " " && extend)
    return () =>
      select({
        anchor: { ...selection.anchor, column: 0 },
        focus: { ...selection.focus, column: layout.columns.length - 1 },
        wholeRows: true,
      });
  if (key === " ") return commands.toggleDetails;
  if (key === "Escape") return () => select(null);
  if (key === "Enter" || key === "F2") return () => commands.edit();
  if (key === "Delete" || key === "Backspace")
    return () => (selection.wholeRows ? deleteSelection(sheet) : fillSelection(sheet, null));
  return [...key].length === 1 && !far ? () => commands.edit(key) : undefined;
}

function commandFor(
  event: KeyboardEvent<HTMLElement>,
  sheet: Sheet,
  commands: GridCommands,
): Command {
  // AltGr arrives as Ctrl with Alt, and types a character.
  const far = (event.ctrlKey && !event.altKey) || event.metaKey;
  const stroke = { key: event.key, far, extend: event.shiftKey };
  const shortcut = far ? shortcutCommand(stroke, sheet) : undefined;
  const move = event.altKey
    ? undefined
    : moveCommand(stroke, sheet, event.currentTarget.clientHeight);
  return shortcut ?? move ?? selectionCommand(stroke, sheet, commands);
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
