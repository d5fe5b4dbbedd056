// SQL that parses, but that would not do what its author meant if the studio ran it.
import type { Node, VariableSetStmt } from "libpg-query";
import type { StudioError } from "../../../base/errors";
import { type Segment, scriptError } from "../../sql/migrations/segments";
import { COPY_DATA_FIX, type ParsedStatement } from "./parse-script";

/** The settings that decide what later statements mean, and on whose behalf they run. */
const MEANINGFUL_SETTINGS = [
  "search_path",
  "role",
  "session_authorization",
  "timezone",
  "datestyle",
];

function settingIn({ node }: ParsedStatement): VariableSetStmt | undefined {
  return "VariableSetStmt" in node ? node.VariableSetStmt : undefined;
}

function copyFromClient(statements: ParsedStatement[], file: string): StudioError | undefined {
  const copy = statements.find(
    ({ node }) => "CopyStmt" in node && node.CopyStmt.is_from && !node.CopyStmt.filename,
  );
  return (
    copy &&
    scriptError(
      file,
      copy.line,
      "COPY FROM stdin waits for rows that only psql sends.",
      COPY_DATA_FIX,
    )
  );
}

function setsOtherEncoding(statement: ParsedStatement): boolean {
  const setting = settingIn(statement);
  if (setting?.name?.toLowerCase() !== "client_encoding" || !setting.args) return false;
  return !/"(utf-?8|unicode)"/i.test(JSON.stringify(setting.args));
}

function misreadText(statements: ParsedStatement[], file: string): StudioError | undefined {
  const change = statements.find(setsOtherEncoding);
  const garbled =
    change &&
    statements.slice(statements.indexOf(change)).find(({ sql }) => /\P{ASCII}/u.test(sql));
  if (!change || !garbled) return undefined;
  return scriptError(
    file,
    change.line,
    `It changes client_encoding, but the studio sends SQL as UTF-8, so the text of line ${garbled.line} would be garbled.`,
    "Remove the statement. The server converts the text to the database's own encoding.",
  );
}

function lostLocalSetting(segments: Segment<Node>[], file: string): StudioError | undefined {
  const cutShort = segments.filter(
    (segment, index) => !segment.isCommittedByFile && index < segments.length - 1,
  );
  const local = cutShort
    .flatMap((segment) => segment.statements)
    .find((statement) => {
      const setting = settingIn(statement);
      return setting?.is_local && MEANINGFUL_SETTINGS.includes(setting.name?.toLowerCase() ?? "");
    });
  if (!local) return undefined;
  return scriptError(
    file,
    local.line,
    "A later statement runs outside a transaction, so this SET LOCAL would end before the migration does.",
    "Use SET without LOCAL. Settings are reset after each migration.",
  );
}

export function assertRunnable(segments: Segment<Node>[], file: string): void {
  const statements = segments.flatMap((segment) => segment.statements);
  const error =
    copyFromClient(statements, file) ??
    misreadText(statements, file) ??
    lostLocalSetting(segments, file);
  if (error) throw error;
}

export function assertKeepsLock({ node, line }: ParsedStatement, file: string): void {
  if ("DiscardStmt" in node && node.DiscardStmt.target === "DISCARD_ALL")
    throw scriptError(
      file,
      line,
      "DISCARD ALL would release the migration lock.",
      "Remove it: each migration starts clean.",
    );
}
