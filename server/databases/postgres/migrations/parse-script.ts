import type { Node } from "libpg-query";
import { lineAt } from "../../../config/text-file";
import { messageOf, StudioError } from "../../../errors";

export interface ParsedStatement {
  sql: string;
  line: number;
  node: Node;
}

export function scriptError(file: string, line: number, why: string, fix: string): StudioError {
  return new StudioError({ code: "invalid_migrations", message: `${file}:${line} cannot be run.`, why, fix });
}

/** Loaded on demand: the WebAssembly module is not needed to browse data. */
export async function loadParser(): Promise<typeof import("libpg-query")> {
  const parser = await import("libpg-query");
  await parser.loadModule();
  return parser;
}

/** Splits SQL with PostgreSQL's own parser, so function bodies, strings and comments stay whole. */
export async function parseStatements(text: string, file: string): Promise<ParsedStatement[]> {
  if (text.trim() === "") return [];
  const parser = await loadParser();
  let parsed: ReturnType<typeof parser.parseSync>;
  try {
    parsed = parser.parseSync(text);
  } catch (error) {
    // The error's position counts characters.
    const position = parser.hasSqlDetails(error) ? (error.sqlDetails?.cursorPosition ?? 0) : 0;
    const before = [...text].slice(0, position).join("");
    throw scriptError(
      file,
      lineAt(before, before.length),
      `${messageOf(error).slice(0, 200)}.`,
      "Correct the SQL. psql's backslash commands and COPY data are not SQL.",
    );
  }
  // A statement's position counts bytes.
  const bytes = Buffer.from(text);
  let line = 1;
  let counted = 0;
  return (parsed.stmts ?? []).map(({ stmt, stmt_location: start = 0, stmt_len: length }) => {
    line += lineAt(bytes.toString("utf8", counted, start), start) - 1;
    counted = start;
    return { sql: bytes.toString("utf8", start, length ? start + length : undefined).trim(), line, node: stmt as Node };
  });
}
