import type { Node, ParseResult } from "libpg-query";
import { messageOf, StudioError } from "../../../base/errors";
import { lineAt } from "../../../base/text-file";
import { scriptError } from "../../sql/migrations/segments";
import type { FileStatement } from "../../sql/parser";
import {
  crowdedCommentAt,
  MAX_CHAIN_TOKENS,
  roughTokens,
  TOO_DEEP,
  tooLongChainAt,
} from "../console/nesting";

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

const tooDeepAt = (sql: string): number | undefined =>
  sql.length > MAX_CHAIN_TOKENS
    ? (crowdedCommentAt(sql) ?? tooLongChainAt(roughTokens(sql)))
    : undefined;

/** Reads SQL as PostgreSQL 18 does, or else with the newest keywords as plain names. */
export async function parseSql(sql: string): Promise<ParseResult> {
  if (tooDeepAt(sql) !== undefined) throw new RangeError(TOO_DEEP);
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
    for (const word of new Set(words.flatMap((one) => [one, one.toLowerCase()])))
      tree = tree.replaceAll(disguise(word), word);
    return JSON.parse(tree) as ParseResult;
  }
}

export const COPY_DATA_FIX =
  'Write the rows as INSERT statements (pg_dump has --inserts), or load them afterwards with "studio import".';

const COPY_START = /^[ \t]*COPY\b/im;

/** Where a COPY starts whose data has begun, and has not been ended by psql's marker. */
function openCopyIn(text: string): number | undefined {
  let at = text.lastIndexOf("\n\\.") + 1;
  for (const statement of text.slice(at).split(";").slice(0, -1)) {
    const start = statement.search(COPY_START);
    if (start !== -1 && /\bFROM\s+stdin\b/i.test(statement.slice(start))) return at + start;
    at += statement.length + 1;
  }
  return undefined;
}

function tooDeepError(text: string, file: string): StudioError {
  const { body } = scriptError(
    file,
    lineAt(text, tooDeepAt(text) ?? 0),
    `A statement is nested too deeply to be read. A chain may have up to ${MAX_CHAIN_TOKENS} tokens.`,
    "Write a long chain of operators or UNIONs as a list, or split the statement.",
  );
  return new StudioError({ ...body, code: "too_large" });
}

/** Names what only psql understands, where that is what the parser stopped at. */
function syntaxError(file: string, before: string, rest: string, message: string): StudioError {
  const copy = openCopyIn(before);
  if (copy !== undefined)
    return scriptError(
      file,
      lineAt(before, copy),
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
    if (error instanceof RangeError) throw tooDeepError(text, file);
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
