import type { Node, ParseResult } from "libpg-query";
import { messageOf, type StudioError } from "../../../base/errors";
import { lineAt } from "../../../base/text-file";
import { scriptError } from "../../sql/migrations/segments";
import type { FileStatement } from "../../sql/parser";

export type ParsedStatement = FileStatement<Node>;

/** Loaded on demand: the WebAssembly module is not needed to browse data. */
export async function loadParser(): Promise<typeof import("libpg-query")> {
  const parser = await import("libpg-query");
  await parser.loadModule();
  return parser;
}

/** Names that an older PostgreSQL allows, and that the parser's version has made keywords. */
const LATER_KEYWORDS =
  /\b(system_user|merge_action|json_(array|arrayagg|exists|objectagg|query|scalar|serialize|table|value))\b/gi;
/** As long as the underscore that it replaces, so that every position stays the same. */
const DISGUISE = "$";

/** Reads SQL as PostgreSQL 18 does, or else with the newest keywords as plain names. */
export async function parseSql(sql: string): Promise<ParseResult> {
  const parser = await loadParser();
  try {
    return parser.parseSync(sql);
  } catch (error) {
    const words = sql.match(LATER_KEYWORDS);
    if (!words) throw error;
    const disguise = (word: string): string => word.replace("_", DISGUISE);
    let tree: string;
    try {
      tree = JSON.stringify(parser.parseSync(sql.replace(LATER_KEYWORDS, disguise)));
    } catch {
      throw error;
    }
    for (const word of words.flatMap((one) => [one, one.toLowerCase()]))
      tree = tree.replaceAll(disguise(word), word);
    return JSON.parse(tree) as ParseResult;
  }
}

export const COPY_DATA_FIX =
  'Write the rows as INSERT statements (pg_dump has --inserts), or load them afterwards with "studio import".';

/** A COPY whose data has begun, and has not been ended by psql's marker. */
const IN_COPY_DATA = /^[ \t]*COPY\b[^;]*\bFROM\s+stdin\b[^;]*;(?![\s\S]*^\\\.)/im;

/** Names what only psql understands, where that is what the parser stopped at. */
function syntaxError(file: string, before: string, rest: string, message: string): StudioError {
  const copy = IN_COPY_DATA.exec(before);
  if (copy)
    return scriptError(
      file,
      lineAt(before, copy.index),
      "The rows after COPY FROM stdin are not SQL.",
      COPY_DATA_FIX,
    );
  const line = lineAt(before, before.length);
  const command = /^\\\w+/.exec(rest)?.[0];
  if (command) {
    const fix = /^\\(un)?restrict$/.test(command)
      ? "Remove the \\restrict and \\unrestrict lines that pg_dump adds. They only guard psql itself."
      : "Remove it, or write what it does in SQL.";
    return scriptError(file, line, `${command} is a command of psql, and not SQL.`, fix);
  }
  const variable = /^:['"]?\w+['"]?/.exec(rest)?.[0];
  if (variable)
    return scriptError(
      file,
      line,
      `${variable} is a variable of psql, and not SQL.`,
      "Write out its value.",
    );
  return scriptError(
    file,
    line,
    `${message.slice(0, 200)}.`,
    "Correct the SQL. It is read as PostgreSQL 18 reads it.",
  );
}

/** Splits SQL with PostgreSQL's own parser, so function bodies, strings and comments stay whole. */
export async function parseStatements(text: string, file: string): Promise<ParsedStatement[]> {
  if (text.trim() === "") return [];
  if (text.includes("\0")) {
    const why = "It holds a NUL character, and PostgreSQL would read nothing after it.";
    throw scriptError(
      file,
      lineAt(text, text.indexOf("\0")),
      why,
      "Remove it, and save the file as UTF-8.",
    );
  }
  const parser = await loadParser();
  let parsed: ParseResult;
  try {
    parsed = await parseSql(text);
  } catch (error) {
    // The error's position counts characters.
    const position = parser.hasSqlDetails(error) ? (error.sqlDetails?.cursorPosition ?? 0) : 0;
    const before = [...text].slice(0, position).join("");
    throw syntaxError(file, before, text.slice(before.length), messageOf(error));
  }
  // A statement's position counts bytes.
  const bytes = Buffer.from(text);
  let line = 1;
  let counted = 0;
  return (parsed.stmts ?? []).map(({ stmt, stmt_location: start = 0, stmt_len: length }) => {
    line += lineAt(bytes.toString("utf8", counted, start), start) - 1;
    counted = start;
    return {
      sql: bytes.toString("utf8", start, length ? start + length : undefined).trim(),
      line,
      node: stmt as Node,
    };
  });
}
