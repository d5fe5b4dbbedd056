import clsx from "clsx";
import { Clock, Download, IndentIncrease, Upload } from "lucide-react";
import dynamic from "next/dynamic";
import { type ClipboardEvent, type ComponentProps, type ReactNode, useRef, useState } from "react";
import type { Column } from "@/contracts/tables";
import { formatBytes } from "@/lib/format";
import { hexPrefixOf } from "@/lib/values/bytes";
import { isJson } from "@/lib/values/json";
import { Button } from "../../ui/button";
import { Input, VERBATIM } from "../../ui/fields";
import { toast } from "../../ui/toast";
import { indentJson, isHuge } from "./text-values";

const HugeText = dynamic(() => import("./huge-text"), { ssr: false });

export interface EditorProps {
  column: Column;
  text: string;
  readOnly: boolean;
  onChange(text: string): void;
}

export const TOOLS = "flex items-center gap-1 px-1.5 pb-1.5";
/** As hex it doubles, and must still fit in one request. */
const MAX_FILE_BYTES = 10_000_000;

/** Keeps a huge paste from ever being laid out in the textarea. */
function pasteHuge(
  event: ClipboardEvent<HTMLTextAreaElement>,
  onChange: EditorProps["onChange"],
): void {
  const pasted = event.clipboardData.getData("text/plain");
  const { value, selectionStart, selectionEnd, readOnly } = event.currentTarget;
  if (readOnly || !isHuge(pasted)) return;
  event.preventDefault();
  onChange(
    value.slice(0, selectionStart) + pasted.replace(/\r\n?/g, "\n") + value.slice(selectionEnd),
  );
}

export function TextEditor({
  column,
  text,
  readOnly,
  onChange,
  className,
}: EditorProps & Pick<ComponentProps<"div">, "className">): ReactNode {
  // It stays once it is there, so that the cursor is not lost when the text shrinks.
  const [wasHuge, setWasHuge] = useState(false);
  if (isHuge(text) && !wasHuge) setWasHuge(true);
  if (wasHuge || isHuge(text))
    return (
      <div className="h-[45vh]">
        <HugeText label={column.name} text={text} readOnly={readOnly} onChange={onChange} />
      </div>
    );
  return (
    <textarea
      {...VERBATIM}
      data-autofocus
      aria-label={column.name}
      value={text}
      readOnly={readOnly}
      rows={1}
      className={clsx(
        "field-sizing-content block max-h-[45vh] w-full resize-none px-2.5 py-[7px] font-mono text-xs outline-none",
        className,
      )}
      onChange={(event) => onChange(event.target.value)}
      onPaste={(event) => pasteHuge(event, onChange)}
    />
  );
}

export function JsonEditor(props: EditorProps): ReactNode {
  const { text, readOnly, onChange } = props;
  return (
    <>
      <TextEditor {...props} className="min-h-28" />
      {!readOnly && (
        <div className={TOOLS}>
          <Button
            size="small"
            variant="ghost"
            icon={IndentIncrease}
            disabled={!isHuge(text) && !isJson(text)}
            onClick={() => isJson(text) && onChange(indentJson(text))}
          >
            Format
          </Button>
        </div>
      )}
    </>
  );
}

/** The browser's wall clock, with its offset where the column keeps one. */
function now({ kind, valueType }: Column): string {
  const minutes = -new Date().getTimezoneOffset();
  const [date, time] = new Date(Date.now() + minutes * 60_000)
    .toISOString()
    .slice(0, 19)
    .split("T");
  const offset = `${minutes < 0 ? "-" : "+"}${new Date(Math.abs(minutes) * 60_000).toISOString().slice(11, 16)}`;
  const zone = valueType && "hasZone" in valueType && valueType.hasZone ? offset : "";
  if (kind === "date") return `${date}`;
  return kind === "time" ? `${time}${zone}` : `${date} ${time}${zone}`;
}

/**
 * The text stays the value. The calendar replaces only its date, so the time keeps every
 * microsecond.
 */
export function DateEditor(props: EditorProps): ReactNode {
  const { column, text, onChange } = props;
  const date = /^\d{4}-\d\d-\d\d/.exec(text)?.[0] ?? "";
  const midnight = column.kind === "timestamp" ? " 00:00:00" : "";
  const rest = date ? text.slice(date.length) : midnight;
  return (
    <>
      <TextEditor {...props} />
      <div className={TOOLS}>
        {column.kind !== "time" && (
          <Input
            type="date"
            aria-label="Pick a date"
            value={date}
            className="text-xs"
            onChange={(event) => event.target.value && onChange(event.target.value + rest)}
          />
        )}
        <Button variant="ghost" icon={Clock} onClick={() => onChange(now(column))}>
          {column.kind === "date" ? "Today" : "Now"}
        </Button>
      </div>
    </>
  );
}

function download(name: string, hex: string): void {
  const bytes = Uint8Array.from(hex.match(/[\da-f]{2}/gi) ?? [], (pair) =>
    Number.parseInt(pair, 16),
  );
  const href = URL.createObjectURL(new Blob([bytes], { type: "application/octet-stream" }));
  Object.assign(document.createElement("a"), { href, download: `${name}.bin` }).click();
  URL.revokeObjectURL(href);
}

export function BinaryEditor(props: EditorProps): ReactNode {
  const { column, text, readOnly, onChange } = props;
  const picker = useRef<HTMLInputElement>(null);
  const prefix = hexPrefixOf(column.valueType);
  const hex = text.slice(prefix.length).replace(/\s/g, "");
  async function load(file: File | undefined): Promise<void> {
    if (!file) return;
    if (file.size > MAX_FILE_BYTES)
      return toast(
        "warn",
        "The file is too large.",
        `The editor takes up to ${formatBytes(MAX_FILE_BYTES)}.`,
      );
    onChange(
      `${prefix}${Array.from(new Uint8Array(await file.arrayBuffer()), (byte) => byte.toString(16).padStart(2, "0")).join("")}`,
    );
  }
  return (
    <>
      <TextEditor {...props} className="min-h-16 break-all" />
      <div className={TOOLS}>
        <input
          ref={picker}
          type="file"
          hidden
          onChange={(event) => load(event.target.files?.[0])}
        />
        <Button
          size="small"
          variant="ghost"
          icon={Upload}
          disabled={readOnly}
          onClick={() => picker.current?.click()}
        >
          Load a file
        </Button>
        <Button
          size="small"
          variant="ghost"
          icon={Download}
          onClick={() => download(column.name, hex)}
        >
          Download
        </Button>
        <span className="ml-auto pr-1 text-faint text-xs">
          {formatBytes(Math.floor(hex.length / 2))}
        </span>
      </div>
    </>
  );
}
