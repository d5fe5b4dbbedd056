import type { Lint, PreparedScript } from "../../contracts/console";
import type { LintReport } from "../../contracts/console-session";
import type { LintRule, LintSeverity } from "../../contracts/define-config";
import type { Database } from "../../contracts/engine";
import { assertReadsNoQueries } from "../access/hide-queries";
import { cannotCountError, rowLimitOf } from "../approvals/data/limit";
import { StudioError } from "../base/errors";
import type { Held } from "../console/open-transactions";
import type { QueryInput } from "./console-input";
import { assertMayReach } from "./console-reach";
import {
  type Caller,
  type Context,
  forbiddenError,
  readOnlyError,
  writableDatabase,
} from "./operation";

export function readsOnly({ settings }: Database, caller: Caller): boolean {
  return settings.readOnly || !caller.permissions.includes("write");
}

export async function lint(
  database: Database,
  { caller, studio }: Context,
  { sql, settings }: Pick<QueryInput, "sql" | "settings">,
  wanted: (severity: LintSeverity) => boolean,
): Promise<LintReport> {
  const { lints: severities, bigTableRows } = studio.project.console;
  const rules = (Object.keys(severities) as LintRule[]).filter(
    (rule) =>
      wanted(severities[rule]) && (rule !== "read-only-write" || readsOnly(database, caller)),
  );
  const { lints, ...analysis } = await database.console.analyze(
    sql,
    { rules, bigTableRows, settings },
    caller.signal,
  );
  return {
    ...analysis,
    lints: lints.map((found) => ({
      ...found,
      severity: found.rule === "syntax" ? "error" : (severities[found.rule] as "info"),
    })),
  };
}

function consentError(
  kind: "lint" | "immediate",
  message: string,
  why: string,
  span: PreparedScript["cause"] | Lint,
): StudioError {
  return new StudioError({
    code: "confirmation_required",
    message,
    why,
    fix: `To run it anyway, agree when asked. Scripts send "allow": ["${kind}"].`,
    details: { kinds: [kind], ...(span && { span: { from: span.from, to: span.to } }) },
  });
}

function assertOnlyReads(
  { cause, controlsTransaction }: Pick<PreparedScript, "cause" | "controlsTransaction">,
  refusal: StudioError,
): void {
  if (!cause && !controlsTransaction) return;
  const why = `The statement ${cause?.why ?? "begins or ends a transaction"}. ${refusal.body.why}`;
  throw new StudioError({
    ...refusal.body,
    why,
    ...(cause && { details: { span: { from: cause.from, to: cause.to } } }),
  });
}

async function assertPassesLints(
  database: Database,
  script: PreparedScript,
  input: QueryInput,
  context: Context,
): Promise<void> {
  const { lints: severities } = context.studio.project.console;
  const blocks = Object.entries(severities).some(
    ([rule, severity]) => severity === "error" && rule !== "read-only-write",
  );
  if (!blocks || input.allow.includes("lint") || input.explain === "plan") return;
  // What comes before the statement at the cursor does not run, so a SET there must not count.
  const { from, to } = script.span;
  const sql = input.sql.slice(from, to).padStart(to);
  const { lints } = await lint(
    database,
    context,
    { ...input, sql },
    (severity) => severity === "error",
  );
  const [found] = lints;
  if (found)
    throw consentError(
      "lint",
      found.message,
      `The config makes the lint "${found.rule}" an error.`,
      found,
    );
}

function assertMayRunAtOnce(script: PreparedScript, input: QueryInput): void {
  if (input.transaction) {
    throw new StudioError({
      code: "invalid_input",
      message: "This statement cannot run inside a transaction.",
      why: "One is open here.",
      fix: "Commit it or roll it back first.",
    });
  }
  if ((input.hold || script.mayLandInPart) && !input.allow.includes("immediate"))
    throw consentError(
      "immediate",
      "This takes effect at once.",
      script.whyImmediate ?? "It cannot run inside a transaction, so it cannot be rolled back.",
      script.cause,
    );
}

export async function assertAllowed(
  database: Database,
  script: PreparedScript,
  input: QueryInput,
  context: Context,
): Promise<void> {
  const { caller } = context;
  assertReadsNoQueries(caller, input.sql.slice(script.span.from, script.span.to));
  if (readsOnly(database, caller))
    assertOnlyReads(
      script,
      database.settings.readOnly
        ? readOnlyError(`The database "${input.database}"`)
        : forbiddenError("write"),
    );
  await assertMayReach(database, input, context);
  if (input.transaction && !caller.permissions.includes("write")) throw forbiddenError("write");
  await assertPassesLints(database, script, input, context);
  if (script.effect === "immediate" && rowLimitOf(database) !== undefined)
    throw cannotCountError(script.whyImmediate ?? "It cannot run inside a transaction.");
  if (script.effect === "immediate") assertMayRunAtOnce(script, input);
  // A transaction that is open was confirmed when it began.
  if (script.effect !== "read" && !input.transaction) writableDatabase(input, context);
}

/**
 * An open transaction has its own isolation level and settings. A request for others must not pass
 * as if it were met.
 */
export function assertFitsTransaction(
  open: Held,
  script: PreparedScript,
  { settings }: QueryInput,
): void {
  const [setting] = [...settings].find(([name, value]) => open.settings.get(name) !== value) ?? [];
  const isolation =
    script.isolation && script.isolation !== open.isolation ? "isolation level" : undefined;
  const differing = isolation ?? setting;
  if (differing === undefined) return;
  throw new StudioError({
    code: "invalid_input",
    message: `The open transaction has another ${differing}.`,
    why: "It goes on as it began, so the one asked for would be ignored.",
    fix: "Commit it or roll it back first. Inside it, change a setting with SET.",
  });
}
