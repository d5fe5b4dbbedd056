import type { ErrorBody } from "../../../contracts/errors";
import { lineAt } from "../../base/text-file";
import { historyError } from "../errors";
import type { Directions, MigrationTool } from "../tools/tool";
import { type CommentLine, commentLines, holdsSql } from "./sql-comments";

export interface UpHalf {
  /** What an apply runs. Its lines keep their numbers. */
  sql: string;
  /** The tool whose markers the file has. */
  tool?: MigrationTool | undefined;
  /** Set when it is not clear which part goes forward. */
  refusal?: ErrorBody | undefined;
}

/**
 * A comment that is one word, however it is decorated: `-- Down`, `-- ==== DOWN ====`, `-- @down`.
 */
const heading = (words: string): RegExp =>
  new RegExp(
    `^--[\\s=#*@+[-]*(migrat(e|ion)[\\s:]+)?(${words})(\\s+(migration|script))?[\\s:=#*\\]-]*$`,
    "i",
  );

/** What home-made runners use. */
const PLAIN_HEADINGS = {
  up: heading("up|upgrade"),
  down: heading("down|downgrade|undo|revert|roll ?back"),
};

function opens({ up, down }: Directions, comments: CommentLine[]): boolean {
  return comments.some(({ text }) => (up ?? down).test(text));
}

function isDownMarker({ text }: CommentLine, tools: MigrationTool[]): boolean {
  // A comment such as "-- Down migration: there is none" is prose.
  const isProse = /^--[\s-]*down\s+migration\W+\w/i.test(text);
  return (
    PLAIN_HEADINGS.down.test(text) ||
    (!isProse && tools.some((tool) => tool.directions?.down.test(text)))
  );
}

function withoutDownParts(sql: string, comments: CommentLine[], { up, down }: Directions): string {
  let kept = "";
  let from = 0;
  let isDown = false;
  for (const { text, offset } of comments) {
    const turns = isDown ? up?.test(text) : down.test(text);
    if (!turns) continue;
    const part = sql.slice(from, offset);
    kept += isDown ? part.replace(/[^\r\n]+/g, "") : part;
    from = offset;
    isDown = !isDown;
  }
  return isDown ? kept : kept + sql.slice(from);
}

function strayDownError(file: string, sql: string, tools: MigrationTool[]): ErrorBody | undefined {
  const marker = commentLines(sql).find((line) => isDownMarker(line, tools));
  if (!marker || !holdsSql(sql.slice(marker.offset))) return undefined;
  return historyError(
    `${file}:${lineAt(sql, marker.offset)}`,
    "the SQL after this line may undo the migration.",
    `"${marker.text}" looks like the start of a down half, but no comment marks the up half to match.`,
    'If it is one, put "-- migrate:up" at the top and "-- migrate:down" here. If not, reword the comment.',
  ).body;
}

function preambleError(
  file: string,
  sql: string,
  comments: CommentLine[],
  { up }: Directions,
): ErrorBody | undefined {
  const marker = comments.find(({ text }) => up?.test(text));
  if (!marker || !holdsSql(sql.slice(0, marker.offset))) return undefined;
  return historyError(
    `${file}:${lineAt(sql, marker.offset)}`,
    "there is SQL before the up half.",
    `It stands above "${marker.text}", so it belongs to neither direction.`,
    "Move it below that line, or remove it.",
  ).body;
}

/**
 * Takes the down half out of a file that holds both directions. Any other file is returned as it
 * is.
 */
export function upHalfOf(file: string, text: string, tools: MigrationTool[]): UpHalf {
  const comments = commentLines(text);
  const tool = tools.find(({ directions }) => directions && opens(directions, comments));
  const hasHeadings = Object.values(PLAIN_HEADINGS).every((mark) =>
    comments.some((line) => mark.test(line.text)),
  );
  const directions: Directions | undefined =
    tool?.directions ?? (hasHeadings ? PLAIN_HEADINGS : undefined);
  if (!directions) return { sql: text, refusal: strayDownError(file, text, tools) };

  const up = withoutDownParts(text, comments, directions);
  const skipsTransaction = comments.some((line) => directions.noTransaction?.test(line.text));
  return {
    sql: skipsTransaction ? `${up}\n-- transaction: off\n` : up,
    tool,
    refusal:
      preambleError(file, up, commentLines(up), directions) ?? strayDownError(file, up, tools),
  };
}
