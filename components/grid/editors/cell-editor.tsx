import { Popover } from "radix-ui";
import { type KeyboardEvent, type ReactNode, useRef, useState } from "react";
import type { Cell } from "@/contracts/tables";
import { Button } from "../../ui/button";
import { referenceOf } from "../data/relations";
import { useTypedText } from "../documents/use-typed-text";
import { DEFAULT, type Draft, type Field, type GridRow } from "../model";
import { stageEdits } from "../sheet-actions";
import type { Sheet } from "../use-sheet";
import { ArrayEditor } from "./array-editor";
import { OptionPicker, ReferencePicker } from "./pickers";
import { BinaryEditor, DateEditor, type EditorProps, JsonEditor, TextEditor } from "./text-editors";
import { indentJson, isHuge, type Reading, readTyped, restoreLineEnds } from "./text-values";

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

/**
 * jsonb has no spacing of its own to lose, so it opens indented. Plain json is kept to the
 * character.
 */
function openingText(field: Field, value: Cell): string {
  if (value === null) return field.kind === "binary" ? "\\x" : "";
  return field.type === "jsonb" ? indentJson(value) : value;
}

export function CellEditor({ sheet, row, field, box, typed, onClose }: Props): ReactNode {
  const draft = sheet.valueAt(row, field);
  const value = draft === DEFAULT ? null : draft;
  const asTyped = useTypedText(field, value);
  const [opening] = useState(() => asTyped?.opening ?? openingText(field, value));
  const [text, setText] = useState(typed ?? opening);
  const panel = useRef<HTMLDivElement>(null);
  const isDeleted = sheet.staging.staged.get(row.id)?.op === "delete";
  const lockedReason =
    sheet.lockedReason ??
    (field.generated
      ? "The database generates this value."
      : isDeleted
        ? "This row is staged for deletion."
        : null);
  const [refused, setRefused] = useState<{ text: string; problem: string }>();

  /**
   * Undefined when nothing was changed. Opening and closing an editor never writes, whatever it did
   * to show the value.
   */
  function read(): Reading | undefined {
    if (lockedReason || (text === opening && !asTyped?.retyped)) return undefined;
    const edited = restoreLineEnds(opening, text);
    if (edited === opening && !asTyped?.retyped) return undefined;
    return asTyped?.read(edited) ?? readTyped(field, edited);
  }
  // A huge text is read when it is staged, not at each key.
  const reading = isHuge(text) ? undefined : read();
  const problem = refused?.text === text && !reading ? refused.problem : reading?.problem;
  const respelled =
    !asTyped && !opening.includes("\r") && reading?.cell?.trim() !== text.trim() && reading?.cell;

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
    const last = read();
    if (last?.problem !== undefined) setRefused({ text, problem: last.problem });
    else stage(last ? [[field.name, last.cell]] : [], step);
  }

  const reference = referenceOf(sheet.table, field.name);
  const isPicker =
    !lockedReason && (reference !== undefined || field.kind === "enum" || field.kind === "boolean");
  const Editor =
    (lockedReason && field.kind !== "binary" ? undefined : EDITORS[field.kind]) ?? TextEditor;
  const isLarge =
    field.kind === "json" ||
    field.kind === "binary" ||
    opening.length > 80 ||
    opening.includes("\n");
  const entersNewLine = field.kind === "json" || opening.includes("\n");

  function onKeyDown(event: KeyboardEvent): void {
    if (
      isPicker ||
      event.nativeEvent.isComposing ||
      /BUTTON|SELECT/.test((event.target as HTMLElement).tagName)
    )
      return;
    const saves =
      event.key === "Enter" &&
      (event.ctrlKey || event.metaKey || !(event.shiftKey || entersNewLine));
    const tabs = event.key === "Tab" && Editor === TextEditor;
    if (!saves && !tabs) return;
    event.preventDefault();
    if (tabs) save(event.shiftKey ? "ArrowLeft" : "ArrowRight");
    else save(row.isNew ? "ArrowRight" : "ArrowDown");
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
  const width = Math.max(box.width, isLarge ? 480 : reference || asTyped ? 400 : 300);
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
            <Editor
              column={field}
              text={text}
              readOnly={lockedReason !== null}
              onChange={setText}
            />
          )}
          {isPicker &&
            (reference ? (
              <ReferencePicker {...picker} database={sheet.place.database} reference={reference} />
            ) : (
              <OptionPicker {...picker} />
            ))}
          {problem && !isPicker && (
            <p role="alert" className="bg-danger-soft px-2.5 py-1.5 text-danger text-xs">
              {problem}
            </p>
          )}
          {respelled && !isPicker && (
            <p role="status" className="truncate px-2.5 pb-1.5 text-faint text-xs">
              Read as <span className="font-mono text-ink">{respelled}</span>
            </p>
          )}
          <div className="flex min-h-9 items-center gap-0.5 border-t bg-canvas px-1.5 empty:hidden">
            {lockedReason ? (
              <p className="p-1 text-faint text-xs">{lockedReason}</p>
            ) : (
              <>
                {asTyped?.typeField}
                {asTyped && field.nullable && (
                  <Button
                    size="small"
                    variant="ghost"
                    onClick={() => stage([[field.name, "null"]])}
                  >
                    Set null
                  </Button>
                )}
                {field.nullable && (
                  <Button size="small" variant="ghost" onClick={() => stage([[field.name, null]])}>
                    {asTyped ? "Remove field" : "Set NULL"}
                  </Button>
                )}
                {field.kind === "text" && (
                  <Button size="small" variant="ghost" onClick={() => stage([[field.name, ""]])}>
                    Empty
                  </Button>
                )}
                {field.default !== null && (!asTyped || row.isNew) && (
                  <Button
                    size="small"
                    variant="ghost"
                    title={field.default}
                    onClick={() => stage([[field.name, DEFAULT]])}
                  >
                    Default
                  </Button>
                )}
                {!isPicker && (
                  <Button
                    size="small"
                    variant="primary"
                    className="ml-auto"
                    disabled={problem !== undefined}
                    onClick={() => save()}
                  >
                    Stage{" "}
                    <span aria-hidden className="font-normal">
                      {entersNewLine ? "Ctrl ↵" : "↵"}
                    </span>
                  </Button>
                )}
              </>
            )}
          </div>
        </Popover.Content>
      </Popover.Portal>
    </Popover.Root>
  );
}
