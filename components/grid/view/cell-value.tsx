import type { ReactNode } from "react";
import type { Column } from "@/contracts/tables";
import { toShell } from "@/lib/documents/format";
import { parseShown } from "@/lib/documents/parse";
import { hasMarkedBytes, spellByte, splitMarked } from "@/lib/stored-bytes";
import { booleanLabel } from "@/lib/values/booleans";
import { TypedValue } from "../documents/typed-value";
import { DEFAULT, type Draft } from "../model";

const TAG = "rounded px-1 py-px font-medium font-sans text-[10px] tracking-wide";

function signOf(character: string): string {
  if (/[\r\n]/.test(character)) return "↵";
  return character === "\t" ? "⇥" : "◌";
}

/**
 * Line breaks and other unseen characters get a sign, so that two values which differ also look
 * different.
 */
export function onOneLine(text: string): string {
  return text.replace(/\r\n|[\p{Cc}\u200b\u202a-\u202e\u2066-\u2069\ufeff]/gu, signOf);
}

function withByteMarks(text: string): ReactNode {
  if (!hasMarkedBytes(text)) return text;
  const parts = splitMarked(text).map((part, place) => ({ part, place }));
  return parts.map(({ part, place }) =>
    typeof part === "string" ? (
      part
    ) : (
      <span
        key={place}
        title="A byte that is not valid text"
        className={`${TAG} bg-warn-soft text-warn`}
      >
        {spellByte(part)}
      </span>
    ),
  );
}

interface Props {
  value: Draft;
  column?: Column | undefined;
  /**
   * Show up to this many characters, keeping line breaks. Without it, the value is fitted to one
   * line of a cell.
   */
  upTo?: number;
}

/** NULL, the empty string, DEFAULT and a masked value each have a look that no text can imitate. */
export function CellValue(props: Props): ReactNode {
  if (!props.column?.masked) return <ShownValue {...props} />;
  return (
    <span title="Only admins can see this column" className={`${TAG} bg-subtle text-muted`}>
      MASKED
    </span>
  );
}

function ShownValue({ value, column, upTo }: Props): ReactNode {
  if (column?.kind === "bson" && value !== DEFAULT) {
    if (value === null)
      return <span className="font-sans text-2xs text-faint italic">missing</span>;
    return upTo ? (
      <CellValue value={toShell(parseShown(value), "")} upTo={upTo} />
    ) : (
      <TypedValue value={parseShown(value)} clean={onOneLine} />
    );
  }
  if (value === null) return <span className={`${TAG} bg-subtle text-faint`}>NULL</span>;
  if (value === DEFAULT)
    return (
      <span className={`${TAG} bg-accent-soft text-accent`}>
        {column?.generated ? "GENERATED" : "DEFAULT"}
      </span>
    );
  if (value === "")
    return (
      <span className={`${TAG} border border-line-strong border-dashed text-faint italic`}>
        empty
      </span>
    );
  const length = upTo ?? 200;
  const start = value.slice(0, length).replace(/[\ud800-\udbff]$/, "");
  const text = booleanLabel(column?.valueType, value) ?? start + (value.length > length ? "…" : "");
  return withByteMarks(upTo ? text : onOneLine(text));
}
