import type { StatementResult } from "../contracts/console";
import type { QueryOutcome } from "../contracts/console-session";
import type { Cell } from "../contracts/tables";
import { plural } from "../lib/format";
import { styled } from "./output";

/** One wide value must not pad every other row to its width. */
const MAX_PADDING = 60;
const UNSEEN = /[\p{Cc}\p{Cs}\p{Co}]/gu;

const CUT_SHORT = {
  rows: 'Only the first rows are shown. Raise console.maxRows, or get them all with "studio export --query".',
  size: 'Only the first rows are shown, because of their size. Get them all with "studio export --query".',
};

/** Text that could be taken for NULL, or that a terminal would not show as it is, is a JSON string. */
function textOf(value: string): string {
  const isPlain = !/^(NULL|)$|^["\s]|\s$/.test(value) && value.search(UNSEEN) < 0;
  if (isPlain) return value;
  const escaped = (unit: string): string =>
    `\\u${unit.charCodeAt(0).toString(16).padStart(4, "0")}`;
  return JSON.stringify(value).replace(UNSEEN, (found) => found.split("").map(escaped).join(""));
}

function tableLines({ columns, rows }: StatementResult): string[] {
  // A document's cell is JSON already, and is null where the document lacks the field.
  const cellOf = (cell: Cell, index: number): string => {
    if (columns[index]?.kind === "bson") return cell ?? "";
    return cell === null ? "NULL" : textOf(cell);
  };
  const heading = columns.map(({ name }) => textOf(name));
  const body = rows.map((row) => row.map(cellOf));
  const widths = heading.map((name, index) =>
    Math.min(
      MAX_PADDING,
      body.reduce((width, row) => Math.max(width, row[index]?.length ?? 0), name.length),
    ),
  );
  const lineOf = (cells: string[]): string =>
    cells
      .map((cell, index) => cell.padEnd(widths[index] ?? 0))
      .join(" | ")
      .trimEnd();
  return [
    styled("bold", lineOf(heading)),
    widths.map((width) => "-".repeat(width)).join("-+-"),
    ...body.map(lineOf),
    `(${plural(rows.length, "row")})`,
    "",
  ];
}

export function resultLines({ results, writes }: QueryOutcome): string[] {
  const lines = results.flatMap((result) => {
    const { command, columns, affected } = result;
    const table = columns.length > 0 ? tableLines(result) : [];
    if (affected !== null) return [...table, `${command}: ${plural(affected, "row")}`];
    return table.length > 0 ? table : [command];
  });
  if (writes === "committed") return [...lines, "Committed."];
  if (writes === "rolled-back") return [...lines, "Rolled back."];
  return lines.at(-1) === "" ? lines.slice(0, -1) : lines;
}

/** What the server and the studio said of a statement. */
export function remarksOn({ notices, warnings, truncated }: StatementResult): string[] {
  return [
    ...notices.map(({ severity, message }) => `${severity}: ${message}`),
    ...warnings.map(({ message }) => `Warning: ${message}`),
    ...(truncated ? [`Warning: ${CUT_SHORT[truncated]}`] : []),
  ];
}
