import type { ReactNode } from "react";
import type { Value } from "@/contracts/documents";
import { plainTextOf, toShell } from "@/lib/documents/format";
import { isNumber, typeNameOf } from "@/lib/documents/value";

const SHOWN_LENGTH = 300;

function colorOf(value: Value): string {
  if (value.type === "string") return "";
  if (value.type === "object" || value.type === "array") return "text-muted";
  if (value.type === "null") return "text-faint";
  return isNumber(value) || value.type === "bool" ? "text-accent" : "text-ok";
}

/** Its colour and its quotes tell the text "5" from the number, and its tooltip names the type. */
export function TypedValue({
  value,
  clean = (text) => text,
}: {
  value: Value;
  clean?(text: string): string;
}): ReactNode {
  const text = value.type === "string" ? `"${value.text}"` : (plainTextOf(value) ?? toShell(value));
  return (
    <span title={typeNameOf(value)} className={colorOf(value)}>
      {clean(text.slice(0, SHOWN_LENGTH))}
      {text.length > SHOWN_LENGTH && "…"}
    </span>
  );
}
