// Runs migrations that are code on a scratch database, for the schema that they leave behind.
import type { Code, CodeWatcher } from "../../../../contracts/code-migrations";
import type { Script } from "../../../../contracts/migration-target";
import type { SqlFile } from "../../../../contracts/schema";
import { isStudioError, StudioError } from "../../../base/errors";
import { toolConnectionFor } from "../connection/tool-connection";
import { type ParsedStatement, parseStatements } from "../migrations/parse-script";
import { findAll } from "../review/syntax";
import { quoteName, quoteTable } from "../sql";
import { kindOf, reachesOutside, replay, supplyRole } from "./replay";
import { isServerWide, NeedsPrivateServer, type Scratch } from "./scratch-database";
import { mayLeaveTheServer } from "./seal";

const TIME_LIMIT_MS = 10 * 60_000;

/** The tool's connections get the settings that the studio's own session has. */
const SHARE_SETTINGS = `DO $$ DECLARE name text; BEGIN
  FOREACH name IN ARRAY ARRAY['search_path', 'TimeZone', 'statement_timeout'] LOOP
    EXECUTE format('ALTER DATABASE %I SET %I FROM CURRENT', current_database(), name);
  END LOOP;
END $$`;

/** A function's body is not run by being defined, and belongs to the schema. */
export function leavesScratch(statement: ParsedStatement): boolean {
  const isRun = /^(Do|Call|Select|Insert|Update|Delete|Merge|CreateTableAs)Stmt$/.test(
    kindOf(statement.node),
  );
  return reachesOutside(statement) || (isRun && mayLeaveTheServer(statement.sql));
}

/** Undefined when all of a query may be sent as it is. */
export function withoutStatements(
  statements: ParsedStatement[],
  isLeftOut: (statement: ParsedStatement) => boolean,
): string | undefined {
  const kept = statements.filter((statement) => !isLeftOut(statement));
  return kept.length === statements.length ? undefined : kept.map(({ sql }) => sql).join("\n;");
}

/** A missing role must be made beforehand, since its error would end the tool's transaction. */
async function supplyRoles(
  scratch: Scratch,
  { node }: ParsedStatement,
  known: Set<string>,
): Promise<void> {
  for (const { role } of findAll(node, "CreateRoleStmt")) known.add(role ?? "");
  const named = JSON.stringify(node).matchAll(/"rolename":("(?:\\.|[^"\\])*")/g);
  for (const role of [...named].map(([, name = ""]) => JSON.parse(name) as string)) {
    if (known.has(role)) continue;
    known.add(role);
    if ((await scratch.session.value("SELECT to_regrole($1)", [quoteName(role)])) === null)
      await supplyRole(scratch, role);
  }
}

function watcherFor(scratch: Scratch, file: string, roles: Set<string>): CodeWatcher {
  return {
    async beforeQuery({ text }) {
      const statements = await parseStatements(text, `The SQL of ${file}`);
      for (const statement of statements.filter((one) => !leavesScratch(one))) {
        if (!scratch.isPrivate && isServerWide(statement.sql)) throw new NeedsPrivateServer();
        await supplyRoles(scratch, statement, roles);
      }
      return { text: withoutStatements(statements, leavesScratch) };
    },
    afterQuery: () => undefined,
  };
}

function replayError(file: string, why: string): StudioError {
  return new StudioError({
    code: "scratch_failed",
    message: `${file} does not run on an empty database.`,
    why,
    fix: "On a scratch database a migration has no rows and no network, and writes no files. Let it do without them.",
  });
}

async function replayCode(
  scratch: Scratch,
  code: Code,
  scripts: Script[],
  signal?: AbortSignal,
): Promise<void> {
  const { session } = scratch;
  const { schema, tables } = code.ledger;
  await session.run(`${SHARE_SETTINGS}; CREATE SCHEMA IF NOT EXISTS ${quoteName(schema)}`);
  const limit = AbortSignal.timeout(TIME_LIMIT_MS);
  const process = code.start({
    ...toolConnectionFor(session, "sluice-studio-replay"),
    isScratch: true,
    signal: signal ? AbortSignal.any([signal, limit]) : limit,
  });
  const roles = new Set<string>();
  try {
    for (const script of scripts)
      await process.run(script, watcherFor(scratch, script.file, roles)).catch((error: unknown) => {
        if (limit.aborted) throw replayError(script.file, "The history ran for over 10 minutes.");
        throw isStudioError(error, "tool_failed") ? replayError(script.file, error.message) : error;
      });
  } finally {
    await process.close();
  }
  const names = tables.map((table) => quoteTable({ schema, table }));
  await session.run(`DROP TABLE IF EXISTS ${names.join(", ")}`);
}

export function isCode(file: SqlFile): file is Script & { code: Code } {
  return "code" in file && file.code !== undefined;
}

/** Runs files for the schema that they leave behind. Any SQL among code must come before it. */
export async function replayHistory(
  scratch: Scratch,
  files: SqlFile[],
  signal?: AbortSignal,
): Promise<void> {
  await replay(
    scratch,
    files.filter((file) => !isCode(file)),
  );
  const scripts = files.filter(isCode);
  if (scripts[0]) await replayCode(scratch, scripts[0].code, scripts, signal);
}
