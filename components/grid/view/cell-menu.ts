import {
  Ban,
  Braces,
  Code,
  Copy,
  CopyPlus,
  ListFilter,
  PanelRight,
  Pencil,
  RotateCcw,
  Table2,
  Trash2,
  Type,
  Undo2,
} from "lucide-react";
import type { Cell, Filter } from "@/contracts/tables";
import { toShell } from "@/lib/documents/format";
import { parseShown } from "@/lib/documents/parse";
import { plural } from "@/lib/format";
import type { MenuItem } from "../../ui/menu";
import { toastError } from "../../ui/toast";
import { DEFAULT, type Field } from "../model";
import {
  copySelection,
  deleteSelection,
  duplicateSelection,
  fillSelection,
  revertSelection,
  selectedFields,
  selectedRows,
} from "../sheet-actions";
import type { Sheet } from "../use-sheet";
import type { GridCommands } from "./grid-keyboard";

/** What can be done to the selected rows, for the context menu and the command palette. */
export function rowCommands(sheet: Sheet): MenuItem[] {
  const rows = selectedRows(sheet);
  const subject = rows.length === 1 ? "row" : plural(rows.length, "row");
  if (sheet.lockedReason || rows.length === 0) return [];
  return [
    {
      label: `Duplicate ${subject}`,
      icon: CopyPlus,
      hint: "Ctrl D",
      run: () => duplicateSelection(sheet),
    },
    {
      label: `Revert ${subject}`,
      icon: Undo2,
      disabled: !rows.some(({ id }) => sheet.staging.staged.has(id)),
      run: () => revertSelection(sheet),
    },
    { label: `Delete ${subject}`, icon: Trash2, run: () => deleteSelection(sheet) },
  ];
}

const COPY_FORMATS = [
  ["INSERT", Code],
  ["JSON", Braces],
  ["Markdown", Table2],
] as const;

export function copyCommands(sheet: Sheet): MenuItem[] {
  if (!sheet.selection) return [];
  return COPY_FORMATS.map(([format, icon]) => ({
    label: `Copy as ${format}`,
    icon,
    run: () =>
      void import("./copy-as").then(({ copyAs }) => copyAs(sheet, format)).catch(toastError),
  }));
}

function filterFor({ name, kind }: Field, value: Cell): Filter {
  if (value === null) return { column: name, op: "null" };
  return { column: name, op: "eq", value: kind === "bson" ? toShell(parseShown(value)) : value };
}

/** The values that all selected cells can be set to at once. */
function setters(sheet: Sheet, isDocument: boolean): MenuItem[] {
  const fields = selectedFields(sheet).filter(({ generated }) => !generated);
  if (sheet.lockedReason || fields.length === 0) return [];
  const clear: MenuItem = {
    label: isDocument ? "Remove the field" : "Set to NULL",
    icon: Ban,
    hint: "Del",
    disabled: !fields.every(({ nullable }) => nullable),
    run: () => fillSelection(sheet, null),
  };
  if (isDocument) return [clear];
  return [
    clear,
    {
      label: "Set to empty text",
      icon: Type,
      disabled: !fields.every(({ kind }) => kind === "text"),
      run: () => fillSelection(sheet, ""),
    },
    { label: "Set to default", icon: RotateCcw, run: () => fillSelection(sheet, DEFAULT) },
  ];
}

export function cellMenu(sheet: Sheet, commands: GridCommands): MenuItem[][] {
  const { selection, view } = sheet;
  const row = selection && sheet.rows[selection.anchor.row];
  const field = selection && sheet.layout.columns[selection.anchor.column];
  if (!row || !field) return [];
  const filter = filterFor(field, row.cells[field.index] ?? null);
  return [
    [
      // After the menu has closed and handed focus back, or it would take focus from the editor.
      {
        label: sheet.lockedReason || field.generated ? "View value" : "Edit value",
        icon: Pencil,
        hint: "Enter",
        run: () => setTimeout(() => commands.edit(), 30),
      },
      { label: "Copy", icon: Copy, hint: "Ctrl C", run: () => copySelection(sheet) },
      {
        label: "Filter by this value",
        icon: ListFilter,
        disabled:
          !commands.filter || field.masked || row.isNew || row.shortened?.includes(field.index),
        run: () => view.setFilters([...view.filters, filter]),
      },
      { label: "Row details", icon: PanelRight, hint: "Space", run: commands.toggleDetails },
    ],
    copyCommands(sheet),
    setters(sheet, field.kind === "bson"),
    rowCommands(sheet),
  ];
}
