import type { Cell, Column } from "@/contracts/tables";
import { shownText } from "../documents/cells";
import { isNumeric } from "../model";

export interface ClipboardContent {
  "text/plain": string;
  "text/html": string;
}

const PLAIN_NUMBER = /^-?\d+(\.\d+)?(e[+-]?\d+)?$/i;
/** A spreadsheet keeps 15 digits of a number, and rounds the rest away. */
const SPREADSHEET_DIGITS = 15;

/** A leading apostrophe keeps a spreadsheet from running text as a formula. */
function disarm(text: string): string {
  return /^\s*[=+\-@]/.test(text) && !PLAIN_NUMBER.test(text) ? `'${text}` : text;
}

/** NULL is an empty field, and the empty string a quoted one. */
function toField(cell: Cell): string {
  if (cell === null) return "";
  const text = disarm(cell);
  return text === "" || /^"|[\t\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

function toHtmlCell(cell: Cell, column: Column | undefined): string {
  const text = disarm(cell ?? "").replace(
    /[&<>"]/g,
    (character) => `&#${character.charCodeAt(0)};`,
  );
  const staysNumber =
    column && isNumeric(column) && text.replace(/\D/g, "").length <= SPREADSHEET_DIGITS;
  // Excel's and LibreOffice's ways to say "text", which saves leading zeros and long ids.
  const asText = staysNumber
    ? ""
    : ` style="mso-number-format:'\\@';white-space:pre-wrap" sdnum="1033;0;@"`;
  return `<td${asText}>${text.replace(/\r?\n/g, '<br style="mso-data-placement:same-cell">')}</td>`;
}

/**
 * Tab-separated text and a table for other programs, with the exact cells tucked in for the studio
 * itself.
 */
export function toClipboard(stored: Cell[][], columns: Column[]): ClipboardContent {
  const areTyped = columns[0]?.kind === "bson";
  const cells = areTyped ? stored.map((row) => row.map((cell) => cell && shownText(cell))) : stored;
  const typed = areTyped
    ? ` data-sluice-typed="${encodeURIComponent(JSON.stringify(stored))}"`
    : "";
  const rows = cells.map(
    (row) => `<tr>${row.map((cell, index) => toHtmlCell(cell, columns[index])).join("")}</tr>`,
  );
  return {
    "text/plain": cells.map((row) => row.map(toField).join("\t")).join("\n"),
    "text/html": `<table data-sluice-cells="${encodeURIComponent(JSON.stringify(cells))}"${typed}>${rows.join("")}</table>`,
  };
}

/**
 * Spreadsheets quote a field only for a tab or a line break, and leave `"foo"` as it is. So quotes
 * count as quoting only around such a field, or around nothing, or when they hold doubled quotes.
 */
function parseTabSeparated(input: string): Cell[][] {
  const text = input.replace(/(\r\n|\r|\n)$/, "");
  const quoted = /"([^"]*(?:""[^"]*)*)"(?=[\t\r\n]|$)/y;
  const plain = /[^\t\r\n]*/y;
  const rows: Cell[][] = [[]];
  for (let position = 0; position <= text.length; ) {
    quoted.lastIndex = position;
    plain.lastIndex = position;
    const inner = quoted.exec(text)?.[1];
    const isQuoted = inner !== undefined && (inner === "" || /["\t\r\n]/.test(inner));
    rows.at(-1)?.push(isQuoted ? inner.replaceAll('""', '"') : plain.exec(text)?.[0] || null);
    const end = isQuoted ? quoted.lastIndex : plain.lastIndex;
    if (end < text.length && text[end] !== "\t") rows.push([]);
    position = end + (text.startsWith("\r\n", end) ? 2 : 1);
  }
  return rows;
}

/** `typed` ones are the fields of documents, in Extended JSON. */
export function exactCells(html: string, kind: "cells" | "typed"): Cell[][] | undefined {
  try {
    const cells: unknown = JSON.parse(
      decodeURIComponent(new RegExp(`data-sluice-${kind}="([^"]*)"`).exec(html)?.[1] ?? ""),
    );
    const isRow = (row: unknown): boolean =>
      Array.isArray(row) && row.every((cell) => cell === null || typeof cell === "string");
    return Array.isArray(cells) && cells.every(isRow) ? cells : undefined;
  } catch {
    return undefined;
  }
}

export function fromClipboard(content: ClipboardContent): Cell[][] {
  return exactCells(content["text/html"], "cells") ?? parseTabSeparated(content["text/plain"]);
}
