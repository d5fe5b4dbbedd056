import type { ScriptRequest } from "../../../../contracts/console";
import type { Cell } from "../../../../contracts/tables";
import { StudioError } from "../../../base/errors";
import { effectOfExplaining, type JudgedScript, judge, type Step } from "../../sql/console/judge";
import { refusal } from "../../sql/console/statements";
import { type ConsoleStatement, sqliteParser } from "../parser";
import { effectOf, hasWord, isQuery, ROW_CHANGES, type SqliteNode } from "../syntax/kinds";
import type { Pragma } from "../syntax/pragmas";
import { isDump, LOADS_DUMP, WHY_AT_ONCE } from "./dump";
import { WRITER } from "./guards";

export interface SqliteStep extends Step<SqliteNode> {
  sql: string;
  values: Cell[];
}

/** Switching them on changes nothing, and many scripts start with it. */
function assertKeepsForeignKeys(
  statement: ConsoleStatement,
  { name, argument = "on" }: Pragma,
): void {
  if (name !== "foreign_keys" || /^(on|yes|true|1)$/i.test(argument)) return;
  throw refusal(
    statement,
    "The console does not change foreign_keys.",
    "It always enforces foreign keys, so a script that counts on switching them off could delete child rows.",
    "To check them only at the commit, use PRAGMA defer_foreign_keys = ON. To rebuild a table, write a migration. A whole .dump runs as it is, without other statements.",
  );
}

function assertKnownPragma(statement: ConsoleStatement, { name, argument }: Pragma): void {
  const allowed = argument === undefined ? WRITER.barePragmas : WRITER.pragmasWithArgument;
  if (allowed.includes(name)) return;
  if (!WRITER.barePragmas.includes(name))
    throw refusal(
      statement,
      `The console does not know the pragma ${name}.`,
      "SQLite would ignore a misspelt one without a word.",
      "Check its spelling, or run it with sqlite3.",
    );
  throw refusal(
    statement,
    `The console does not change ${name}.`,
    "Each run has a connection of its own, so the setting would not last.",
    "Remove the statement, and set it where your application connects.",
  );
}

function assertSupported(
  request: ScriptRequest,
  statement: ConsoleStatement,
  node: SqliteNode,
): void {
  if (node.pragma) assertKeepsForeignKeys(statement, node.pragma);
  if (node.pragma) assertKnownPragma(statement, node.pragma);
  const usesFile = node.verb === "ATTACH" || (node.verb === "VACUUM" && hasWord(node, "INTO"));
  if (!usesFile || request.mayUseFiles) return;
  throw new StudioError({
    code: "forbidden",
    message: "The console cannot reach other files here.",
    why: "ATTACH and VACUUM INTO name a file on the studio's server.",
    fix: "Have the other database added to the config. For a copy of rows, export them.",
    details: { span: { from: statement.from, to: statement.to } },
  });
}

function explained(step: SqliteStep, explain: "plan" | "analyze"): SqliteStep {
  if (isQuery(step.node) || ROW_CHANGES.includes(step.node.verb))
    return { ...step, effect: effectOfExplaining(step.effect, explain) };
  throw refusal(
    step,
    "This statement has no plan to explain.",
    "Only queries and changes to rows are planned.",
    "Choose a SELECT, INSERT, UPDATE or DELETE, without EXPLAIN before it.",
  );
}

function assertPlainDump(statement: ConsoleStatement, { pragma }: SqliteNode): void {
  if (pragma?.name !== "writable_schema") return;
  throw refusal(
    statement,
    "The console cannot load a dump that has a virtual table.",
    "Such a dump writes into SQLite's own catalog, where a mistake would damage the file.",
    "Load it with sqlite3.",
  );
}

/** Its BEGIN and COMMIT run as steps. After a failure, closing the connection rolls it back. */
async function judgeDump(request: ScriptRequest): Promise<JudgedScript<SqliteStep>> {
  const judged = await judge<SqliteNode, ConsoleStatement, SqliteStep>(
    {
      parser: { ...sqliteParser, controlOf: () => undefined },
      mixesImmediate: true,
      assertSupported: assertPlainDump,
      stepOf: async ({ from, to, sql }, node, values) => ({
        from,
        to,
        sql,
        node,
        values,
        effect: LOADS_DUMP,
      }),
    },
    request,
  );
  return { ...judged, whyImmediate: WHY_AT_ONCE };
}

/** For someone who may not write, the operation refuses every write, so nothing is refused here. */
export async function judgeScript(
  request: ScriptRequest,
  readOnly: boolean,
): Promise<JudgedScript<SqliteStep>> {
  if (!readOnly && (await isDump(request))) return judgeDump(request);
  return judge<SqliteNode, ConsoleStatement, SqliteStep>(
    {
      parser: sqliteParser,
      assertSupported: (statement, node) => readOnly || assertSupported(request, statement, node),
      async stepOf({ from, to, sql }, node, values) {
        const step = { from, to, sql, node, values, effect: effectOf(node) };
        return request.explain ? explained(step, request.explain) : step;
      },
    },
    request,
  );
}
