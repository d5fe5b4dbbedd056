import { Popover } from "radix-ui";
import { type KeyboardEvent, type ReactNode, useRef } from "react";
import { referenceOf } from "../data/relations";
import { DEFAULT, type Draft, type Field, type GridRow } from "../model";
import { stageEdits } from "../sheet-actions";
import type { Sheet } from "../use-sheet";
import { ArrayEditor } from "./array-editor";
import { Presets, ReadingNote, StageButton } from "./editor-parts";
import { OptionPicker, ReferencePicker } from "./pickers";
import { BinaryEditor, DateEditor, type EditorProps, JsonEditor, TextEditor } from "./text-editors";
import { useEditedText } from "./use-edited-text";

export interface Editing {
  /** With this field's whole value. */
  row: GridRow;
  field: Field;
  /** Where the cell is on screen. */
  box: DOMRect;
  /** The character that opened the editor, and replaces the value. */
  typed?: string | undefined;
}

/** Where the selection goes after an edit, as an arrow key. */
export type Step = "ArrowDown" | "ArrowLeft" | "ArrowRight" | undefined;

interface Props extends Editing {
  sheet: Sheet;
  onClose(step: Step): void;
}

const EDITORS: Partial<Record<Field["kind"], (props: EditorProps) => ReactNode>> = {
  json: JsonEditor,
  array: ArrayEditor,
  binary: BinaryEditor,
  date: DateEditor,
  time: DateEditor,
  timestamp: DateEditor,
};

function lockedReasonOf(sheet: Sheet, row: GridRow, field: Field): string | null {
  if (sheet.lockedReason) return sheet.lockedReason;
  if (field.masked) return "This column is masked. Only admins can see or change it.";
  if (field.generated) return "The database generates this value.";
  const isDeleted = sheet.staging.staged.get(row.id)?.op === "delete";
  return isDeleted ? "This row is staged for deletion." : null;
}

/** A locked value is shown as text, except that bytes can still be downloaded. */
function editorFor({ kind }: Field, isLocked: boolean): (props: EditorProps) => ReactNode {
  return isLocked && kind !== "binary" ? TextEditor : (EDITORS[kind] ?? TextEditor);
}

function needsRoom({ kind }: Field, text: string): boolean {
  return kind === "json" || kind === "binary" || text.length > 80 || text.includes("\n");
}

function leastWidth(isLarge: boolean, hasExtras: boolean): number {
  if (isLarge) return 480;
  return hasExtras ? 400 : 300;
}

/** Buttons and menus keep their keys, and so does an input method that is composing. */
function isForText({ nativeEvent, target }: KeyboardEvent): boolean {
  return !nativeEvent.isComposing && !/BUTTON|SELECT/.test((target as HTMLElement).tagName);
}

function isSavingEnter(event: KeyboardEvent, entersNewLine: boolean): boolean {
  if (event.key !== "Enter") return false;
  return event.ctrlKey || event.metaKey || !(event.shiftKey || entersNewLine);
}

export function CellEditor({ sheet, row, field, box, typed, onClose }: Props): ReactNode {
  const draft = sheet.valueAt(row, field);
  const value = draft === DEFAULT ? null : draft;
  const lockedReason = lockedReasonOf(sheet, row, field);
  const edited = useEditedText(field, value, typed, lockedReason !== null);
  const { opening, text, setText, problem } = edited;
  const panel = useRef<HTMLDivElement>(null);

  function stage(values: [string, Draft][], step?: Step): void {
    stageEdits(
      sheet,
      values.flatMap(([name, next]) =>
        sheet.fields
          .filter((other) => other.name === name)
          .map((other) => ({ row, field: other, value: next })),
      ),
    );
    onClose(step);
  }
  function save(step?: Step): void {
    const last = edited.submit();
    if (!last) stage([], step);
    else if (last.problem === undefined) stage([[field.name, last.cell]], step);
  }

  const reference = referenceOf(sheet.table, field.name);
  const isPicker =
    !lockedReason && (reference !== undefined || field.kind === "enum" || field.kind === "boolean");
  const Editor = editorFor(field, lockedReason !== null);
  const isLarge = needsRoom(field, opening);
  const entersNewLine = field.kind === "json" || opening.includes("\n");

  function onKeyDown(event: KeyboardEvent): void {
    if (isPicker || !isForText(event)) return;
    if (event.key === "Tab" && Editor === TextEditor) {
      event.preventDefault();
      save(event.shiftKey ? "ArrowLeft" : "ArrowRight");
    } else if (isSavingEnter(event, entersNewLine)) {
      event.preventDefault();
      save(row.isNew ? "ArrowRight" : "ArrowDown");
    }
  }

  function focusField(event: Event): void {
    const input = panel.current?.querySelector<HTMLElement>("[data-autofocus]");
    if (!input) return;
    event.preventDefault();
    input.focus();
    if (input instanceof HTMLTextAreaElement || input instanceof HTMLInputElement) {
      const end = isLarge && typed === undefined ? 0 : input.value.length;
      input.setSelectionRange(typed === undefined ? 0 : end, end);
    }
  }

  const picker = { column: field, value, typed: typed ?? "", onPick: stage };
  const width = Math.max(
    box.width,
    leastWidth(isLarge, reference !== undefined || field.kind === "bson"),
  );
  return (
    <Popover.Root open>
      <Popover.Anchor virtualRef={{ current: { getBoundingClientRect: () => box } }} />
      <Popover.Portal>
        <Popover.Content
          ref={panel}
          aria-label={`${lockedReason ? "View" : "Edit"} ${field.name}`}
          align="start"
          sideOffset={-box.height}
          collisionPadding={8}
          className="z-30 overflow-hidden rounded-md bg-raised shadow-float outline-2 outline-accent-solid -outline-offset-1"
          style={{ width }}
          onKeyDownCapture={onKeyDown}
          onOpenAutoFocus={focusField}
          onCloseAutoFocus={(event) => event.preventDefault()}
          onEscapeKeyDown={() => onClose(undefined)}
          onPointerDownOutside={() => (isPicker ? onClose(undefined) : save())}
        >
          {!isPicker && (
            <>
              <Editor
                column={field}
                text={text}
                readOnly={lockedReason !== null}
                onChange={setText}
              />
              <ReadingNote problem={problem} respelled={edited.respelled} />
            </>
          )}
          {isPicker &&
            (reference ? (
              <ReferencePicker {...picker} database={sheet.place.database} reference={reference} />
            ) : (
              <OptionPicker {...picker} />
            ))}
          <div className="flex min-h-9 items-center gap-0.5 border-t bg-canvas px-1.5 empty:hidden">
            {lockedReason ? (
              <p className="p-1 text-faint text-xs">{lockedReason}</p>
            ) : (
              <>
                {edited.typeField}
                <Presets
                  field={field}
                  isNewRow={row.isNew === true}
                  onPick={(preset) => stage([[field.name, preset]])}
                />
                {!isPicker && (
                  <StageButton
                    needsCtrl={entersNewLine}
                    disabled={problem !== undefined}
                    onClick={() => save()}
                  />
                )}
              </>
            )}
          </div>
        </Popover.Content>
      </Popover.Portal>
    </Popover.Root>
  );
}
