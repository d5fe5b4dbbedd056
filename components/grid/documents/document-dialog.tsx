import { type ReactNode, useState } from "react";
import type { DocumentValue } from "@/contracts/documents";
import { toCanonical, toShell } from "@/lib/documents/format";
import { keepTypes } from "@/lib/documents/keep-types";
import { parseDocument, parseShown } from "@/lib/documents/parse";
import { isValueError } from "@/lib/documents/scalars";
import { documentOf } from "@/lib/documents/value";
import { Button } from "../../ui/button";
import { Dialog } from "../../ui/dialog";
import { FIELD, VERBATIM } from "../../ui/fields";
import type { Field, GridRow } from "../model";
import { stageEdits } from "../sheet-actions";
import { insertRows } from "../staging/staging";
import type { Sheet } from "../use-sheet";
import { fieldColumn } from "./cells";
import { documentFields } from "./document-of";

interface Props {
  sheet: Sheet;
  /** With whole values. Undefined for a new document. */
  row: GridRow | undefined;
  onClose(): void;
}

function read(
  text: string,
  before: DocumentValue,
  isStored: boolean,
): Map<string, string> | string {
  try {
    const { fields } = keepTypes(before, parseDocument(text)) as DocumentValue;
    const cells = new Map(fields.map(([name, value]) => [name, toCanonical(value)]));
    const kept = before.fields.filter(([name]) => cells.has(name));
    if (isStored && kept.some(([name], index) => name !== fields[index]?.[0]))
      return "An update cannot move a document's top-level fields. Keep their order, and put new ones at the end.";
    return cells;
  } catch (error) {
    if (!isValueError(error)) throw error;
    return `Line ${text.slice(0, error.at).split("\n").length}: ${error.message}`;
  }
}

/** A whole document in shell syntax. Only the fields that differ are staged. */
export function DocumentDialog({ sheet, row, onClose }: Props): ReactNode {
  const [before] = useState(() =>
    documentOf(
      (row ? documentFields(sheet, row) : []).map(({ field, cell }) => [
        field.name,
        parseShown(cell),
      ]),
    ),
  );
  const [text, setText] = useState(row ? toShell(before, "") : "{\n  \n}");
  const result = read(text, before, row !== undefined && !row.isNew);
  const problem = typeof result === "string" ? result : undefined;

  function stage(): void {
    if (typeof result === "string") return;
    const old = new Map(before.fields.map(([name, value]) => [name, toCanonical(value)]));
    const fieldNamed = (name: string): Field =>
      sheet.fields.find((field) => field.name === name) ?? { ...fieldColumn(name, ""), index: -1 };
    const changed = [...new Set([...old.keys(), ...result.keys()])].filter(
      (name) => old.get(name) !== result.get(name),
    );
    if (row)
      stageEdits(
        sheet,
        changed.map((name) => ({ row, field: fieldNamed(name), value: result.get(name) ?? null })),
      );
    else sheet.staging.apply((staged) => insertRows(staged, [result]));
    onClose();
  }
  return (
    <Dialog
      wide
      title={row ? "Edit the document" : `Insert into ${sheet.place.table}`}
      description='In shell syntax or Extended JSON: 5 is an int, 5.0 a double, and Long("5") a long.'
      actions={
        <Button type="submit" variant="primary" title="Ctrl Enter" disabled={problem !== undefined}>
          Stage
        </Button>
      }
      onSubmit={stage}
      onClose={onClose}
    >
      <textarea
        {...VERBATIM}
        aria-label="Document"
        aria-invalid={problem !== undefined}
        value={text}
        className={`${FIELD} field-sizing-content max-h-[52vh] min-h-40 w-full resize-none py-2 font-mono text-xs leading-5`}
        onChange={(event) => setText(event.target.value)}
        onKeyDown={(event) => event.key === "Enter" && (event.ctrlKey || event.metaKey) && stage()}
      />
      <p role="status" className="min-h-4 text-danger text-xs">
        {problem}
      </p>
    </Dialog>
  );
}
