import type { Cell, Row } from "../../../../contracts/tables";

const ESCAPES: Record<string, string> = { "\\": "\\\\", "\n": "\\n", "\r": "\\r", "\t": "\\t" };
const UNESCAPES: Record<string, string> = { b: "\b", f: "\f", n: "\n", r: "\r", t: "\t", v: "\v" };
const NEEDS_ESCAPE = /[\\\n\r\t]/;

function encodeCell(cell: Cell): string {
  if (cell === null) return "\\N";
  return NEEDS_ESCAPE.test(cell)
    ? cell.replace(/[\\\n\r\t]/g, (character) => ESCAPES[character] ?? "")
    : cell;
}

/**
 * Bytes in octal or hexadecimal, or else one character. The server reads such bytes, but never
 * writes them.
 */
const ESCAPED = /((?:\\[0-7]{1,3}|\\x[\da-fA-F]{1,2})+)|\\(.?)/gs;
const UTF8 = new TextDecoder("utf-8", { fatal: true, ignoreBOM: true });

function unescaped(_: string, bytes: string | undefined, code: string): string {
  if (bytes) {
    const codes = bytes.split("\\").slice(1);
    return UTF8.decode(
      Uint8Array.from(codes, (one) =>
        one[0] === "x" ? Number(`0${one}`) : Number.parseInt(one, 8),
      ),
    );
  }
  if (!code) throw new Error("A value of COPY ends in a backslash.");
  return UNESCAPES[code] ?? code;
}

function decodeCell(text: string): Cell {
  if (text === "\\N") return null;
  return text.includes("\\") ? text.replace(ESCAPED, unescaped) : text;
}

/** COPY's text format, in which every line is one row. */
export const encodeCopyLine = (row: Row): string => row.map(encodeCell).join("\t");

/** Plain loops, since an import spends much of its time here. */
export function encodeCopyLines(rows: Row[]): string {
  let text = "";
  for (const row of rows) {
    let separator = "";
    for (const cell of row) {
      text += separator;
      text += encodeCell(cell);
      separator = "\t";
    }
    text += "\n";
  }
  return text;
}

/** Throws for an escape that cannot be read. */
export const decodeCopyLine = (line: string): Row => line.split("\t").map(decodeCell);
