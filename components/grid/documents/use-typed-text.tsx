import { type ReactNode, useState } from "react";
import type { Cell, Column } from "@/contracts/tables";
import { plainTextOf, toCanonical, toShell } from "@/lib/documents/format";
import { keepTypes } from "@/lib/documents/keep-types";
import { parseShown, parseValue } from "@/lib/documents/parse";
import { type PlainType, READERS } from "@/lib/documents/scalars";
import { Select } from "../../ui/fields";
import { plainTypeOf } from "./cells";

export interface TypedText {
  opening: string;
  retyped: boolean;
  typeField: ReactNode;
  read(text: string): { cell: string; problem?: undefined } | { cell?: undefined; problem: string };
}

/**
 * Edits a document's field as plain text of a chosen type, or else in shell syntax. Undefined for a
 * table's cell.
 */
export function useTypedText(column: Column, cell: Cell): TypedText | undefined {
  const [before] = useState(() =>
    column.kind === "bson" && cell !== null ? parseShown(cell) : undefined,
  );
  const initial = plainTypeOf(before, column) ?? "shell";
  const [type, setType] = useState<PlainType | "shell">(initial);
  if (column.kind !== "bson") return undefined;
  return {
    opening: !before || before.type === "null" ? "" : (plainTextOf(before) ?? toShell(before, "")),
    retyped: type !== initial,
    typeField: (
      <Select
        aria-label="Type"
        className="w-28 text-xs"
        value={type}
        onChange={(event) => setType(event.target.value as PlainType)}
      >
        {Object.keys(READERS).map((name) => (
          <option key={name}>{name}</option>
        ))}
        <option value="shell">shell syntax</option>
      </Select>
    ),
    read(text) {
      try {
        return {
          cell: toCanonical(
            type === "shell"
              ? keepTypes(before, parseValue(text))
              : READERS[type](type === "string" ? text : text.trim()),
          ),
        };
      } catch (error) {
        return { problem: (error as Error).message };
      }
    },
  };
}
