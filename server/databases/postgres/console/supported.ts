import type { CopyStmt, Node } from "libpg-query";
import type { Span } from "../../../../contracts/console";
import type { StudioError } from "../../../base/errors";
import { refusal } from "../../sql/console/statements";
import { findAll, wordsOf } from "../review/syntax";
import { settingChangesOf } from "./setting-changes";
import { FIXED_SETTINGS } from "./setting-rules";
import type { ConsoleStatement } from "./split";

export function fixedSettingError(span: Span, name: string): StudioError {
  const dumpAdvice = name === "client_encoding" ? " Make a dump with pg_dump --encoding=UTF8." : "";
  return refusal(
    span,
    `${name} cannot be changed here.`,
    "Text would then be read in two ways.",
    `Leave the statement out.${dumpAdvice}`,
  );
}

/**
 * Before PostgreSQL 18, the server takes a line that ends in \. for the last, and drops the rest
 * without a word.
 */
const EARLY_END = /(?<!\\)(?:\\\\)*\\\.\r?$/m;

function copyOption({ options }: CopyStmt, name: string): string | undefined {
  const { arg } = findAll(options, "DefElem").find(({ defname }) => defname === name) ?? {};
  return arg && wordsOf([arg])[0];
}

function assertCopyRuns(statement: ConsoleStatement, copy: CopyStmt): void {
  const { rows } = statement;
  if (rows === undefined)
    throw refusal(
      statement,
      "COPY to the client cannot run here.",
      "The console has no file to fill. It takes only COPY … FROM stdin, with the rows after it.",
      "Run the query as a SELECT, and use Export.",
    );
  const format = copyOption(copy, "format") ?? "text";
  if (
    format === "binary" ||
    !FIXED_SETTINGS.get("client_encoding")?.test(copyOption(copy, "encoding") ?? "utf8")
  )
    throw refusal(
      statement,
      "COPY takes neither the binary format nor another encoding here.",
      "The rows of a script are text, and are sent as UTF-8.",
      "Leave that option out, or load the file with psql.",
    );
  if (format === "text" && EARLY_END.test(rows))
    throw refusal(
      statement,
      "A row of this COPY ends in \\.",
      "The server could take it for the end of the rows, and drop the rest.",
      "Put the closing \\. on a line of its own, and write a backslash in a value as \\\\.",
    );
}

/** Refuses by name what the console cannot run as it was meant. */
export function assertSupported(statement: ConsoleStatement, node: Node): void {
  if ("CopyStmt" in node && node.CopyStmt.filename === undefined)
    assertCopyRuns(statement, node.CopyStmt);
  for (const { name = "", typed = "" } of settingChangesOf(node))
    if (FIXED_SETTINGS.get(name)?.test(typed) === false) throw fixedSettingError(statement, name);
  if (
    "VariableSetStmt" in node &&
    /^(TRANSACTION|transaction_isolation)$/.test(node.VariableSetStmt.name ?? "")
  )
    throw refusal(
      statement,
      "SET TRANSACTION cannot run here.",
      "The transaction has begun by the time that a statement runs.",
      "Choose the isolation level before running, or start with BEGIN ISOLATION LEVEL.",
    );
  if ("DiscardStmt" in node && node.DiscardStmt.target === "DISCARD_ALL")
    throw refusal(
      statement,
      "DISCARD ALL cannot run here.",
      "A tab keeps only settings. All else is discarded whenever a transaction ends.",
      "Clear the settings with RESET ALL.",
    );
  if (statement.numbered && !("PrepareStmt" in node || "CreateFunctionStmt" in node))
    throw refusal(
      statement.numbered,
      "A numbered parameter has no value here.",
      "The console's parameters go by name.",
      "Write it as :name.",
    );
}
