import type { Cell, Row } from "../../table-types";

const ESCAPES: Record<string, string> = { "\\": "\\\\", "\n": "\\n", "\r": "\\r", "\t": "\\t" };
const UNESCAPES: Record<string, string> = { b: "\b", f: "\f", n: "\n", r: "\r", t: "\t", v: "\v" };
const NEEDS_ESCAPE = /[\\\n\r\t]/;

function encodeCell(cell: Cell): string {
  if (cell === null) return "\\N";
  return NEEDS_ESCAPE.test(cell) ? cell.replace(/[\\\n\r\t]/g, (character) => ESCAPES[character] ?? "") : cell;
}

function decodeCell(text: string): Cell {
  if (text === "\\N") return null;
  return text.includes("\\") ? text.replace(/\\(.)/gs, (_, code: string) => UNESCAPES[code] ?? code) : text;
}

/** COPY's text format, in which every line is one row. */
export const encodeCopyLine = (row: Row): string => row.map(encodeCell).join("\t");

export const decodeCopyLine = (line: string): Row => line.split("\t").map(decodeCell);
