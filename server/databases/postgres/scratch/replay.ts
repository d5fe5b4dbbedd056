import type { Node } from "libpg-query";
import type { SqlFile } from "../../../../contracts/schema";
import { isStudioError, StudioError } from "../../../base/errors";
import { shadowUrlFor } from "../../shared/shadow-url";
import { serverErrorOf } from "../connection/query-errors";
import { RESET_SESSION } from "../migrations/execution";
import type { ParsedStatement } from "../migrations/parse-script";
import { segmentsOf } from "../migrations/segments";
import { quoteName } from "../sql";
import { missingRoleIn, NeedsPrivateServer, type Scratch } from "./scratch-database";

/** Statements that change the server or talk to another one, and change no schema. */
const BEYOND_THE_DATABASE =
  /^(Createdb|Dropdb|AlterDatabase|AlterSystem|CreateTableSpace|DropTableSpace|AlterTableSpace|(Create|Alter|Drop)Subscription|(Create|Alter|Drop)UserMapping|AlterRoleSet|ImportForeignSchema|Copy|Load|CheckPoint)/;
/**
 * Functions that call other servers. Matched on the text, so that it also finds them in DO blocks.
 */
const CALLS_OUT =
  /\b(dblink\w*|http_(get|post|put|patch|delete)|pg_terminate_backend)\s*\(|\b(create|alter)\s+user\s+mapping\b|\b(to|from)\s+program\b/i;

const RUNS_CODE =
  /^(Do|Call|Select|Insert|Update|Delete|Merge|Truncate|CreateTableAs|RefreshMatView|Execute|Explain|Fetch)Stmt$/;

export function kindOf(node: Node): string {
  return Object.keys(node)[0] ?? "";
}

export function writesRows(node: Node): boolean {
  return /^(Insert|Update|Delete|Merge)Stmt$/.test(kindOf(node));
}

/** Whether it may run functions, triggers or a block. */
export function runsCode(node: Node): boolean {
  return RUNS_CODE.test(kindOf(node));
}

export function callsOut({ node, sql }: Pick<ParsedStatement, "node" | "sql">): boolean {
  return (
    /^(Do|Call|Select|Insert|Update|Delete|Merge|CreateTableAs)Stmt$/.test(kindOf(node)) &&
    CALLS_OUT.test(sql)
  );
}

/** Whether a statement's effect would reach beyond the scratch database. It is never run. */
export function reachesOutside({ node, sql }: Pick<ParsedStatement, "node" | "sql">): boolean {
  const [fields] = Object.values(node) as Record<string, unknown>[];
  const isAboutServer = ["objtype", "objectType", "renameType"].some((field) =>
    /^OBJECT_(DATABASE|TABLESPACE)$/.test(String(fields?.[field])),
  );
  return BEYOND_THE_DATABASE.test(kindOf(node)) || isAboutServer || callsOut({ node, sql });
}

/**
 * Creates a role that the SQL assumes to exist. It is a superuser, so that SET ROLE works without
 * the real grants.
 */
export async function supplyRole(
  { session, isPrivate, createRole }: Scratch,
  role: string,
): Promise<void> {
  if (createRole) return createRole(role);
  if (!isPrivate) throw new NeedsPrivateServer();
  await session.run(`CREATE ROLE ${quoteName(role)} SUPERUSER NOLOGIN`);
}

async function runSupplyingRoles(scratch: Scratch, sql: string): Promise<void> {
  for (const supplied = new Set<string>(); ; ) {
    try {
      return void (await scratch.session.run(sql));
    } catch (error) {
      const role = missingRoleIn(error);
      if (isStudioError(error, "missing_privilege") && !scratch.isPrivate)
        throw new NeedsPrivateServer();
      if (role === undefined || supplied.has(role)) throw error;
      await supplyRole(scratch, role);
      supplied.add(role);
    }
  }
}

function extensionAdvice({ isPrivate }: Scratch): string {
  if (isPrivate && shadowUrlFor("postgresql"))
    return "The embedded server lacks the extension. It was used in place of SHADOW_DATABASE_URL, since the SQL needs roles, grants or privileges that the studio does not set up there.";
  return "Set SHADOW_DATABASE_URL to a server that has the extension.";
}

function adviceOn(
  scratch: Scratch,
  { code, message }: { code?: string | undefined; message: string },
): string {
  if (scratch.createRole && code === "42501")
    return "Uploaded SQL is never replayed as a superuser. Deploy the file to the studio's server.";
  if (/extension/.test(message)) return extensionAdvice(scratch);
  return "Correct it, or add the migration that creates what it depends on.";
}

async function replayStatement(
  scratch: Scratch,
  statement: ParsedStatement,
  file: string,
): Promise<void> {
  try {
    await runSupplyingRoles(scratch, statement.sql);
  } catch (error) {
    const cause = serverErrorOf(error);
    if (!isStudioError(error) || !cause) throw error;
    // Rows that depend on real data cannot be written here, and are not part of the schema.
    if (writesRows(statement.node) && /^2[123]/.test(cause.code ?? "")) return;
    throw new StudioError({
      code: "scratch_failed",
      message: `${file}:${statement.line} does not run on an empty database.`,
      why: `${cause.message}.`,
      fix: adviceOn(scratch, cause),
    });
  }
}

/** Runs files for the schema they leave behind. */
export async function replay(scratch: Scratch, files: SqlFile[]): Promise<void> {
  for (const file of files) {
    for (const segment of await segmentsOf(file)) {
      const statements = segment.statements.filter((statement) => !reachesOutside(statement));
      // Sent as one query, it is one transaction and one round trip. Only if that fails are the
      // statements run one by one.
      const together =
        statements.length > 1 &&
        (await runSupplyingRoles(scratch, statements.map(({ sql }) => sql).join("\n;")).then(
          () => true,
          () => false,
        ));
      if (!together)
        for (const statement of statements) await replayStatement(scratch, statement, file.file);
    }
    await scratch.session.run(`${RESET_SESSION}; ${scratch.setup}`);
  }
}
