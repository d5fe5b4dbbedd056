import type { Database } from "../../contracts/engine";
import type { ErrorCode } from "../../contracts/errors";
import type { Finding, HealthCheck, Outcome } from "../../contracts/health";
import type { MigrationSource, MigrationStatus, Warning } from "../../contracts/migrations";
import type { Project } from "../../contracts/project";
import { plural } from "../../lib/format";
import { shellWord } from "../../lib/shell-word";
import { isStudioError } from "../base/errors";
import { schemaCommandsFor } from "../migrations/schema/commands";
import { sourceOrEmpty } from "../migrations/sources/find-source";
import { lookupFor } from "../migrations/sources/lookup";
import { targetFor } from "../migrations/targets";

const nothingToCheck = (why: string): Outcome => ({
  summary: why,
  findings: [],
  unseen: { why, fix: "" },
});

const FAULTS: ErrorCode[] = ["invalid_migrations", "not_found", "migration_blocked"];

/**
 * A read-only server gets its migrations from elsewhere, so that it lacks some is nothing to act on
 * here.
 */
function behindOutcome({ why }: Warning, lack: string): Outcome {
  return nothingToCheck(`${lack} ${why}`);
}

function warningFinding({ message, why, fix }: Warning): Finding {
  return { severity: "warn", object: "migrations", message: `${message} ${why}`, fix: `# ${fix}` };
}

function faultOf(
  { id, state, error }: MigrationStatus,
  command: (words: string) => string,
): Finding | undefined {
  const fault = (message: string, fix: string): Finding => ({
    severity: "fail",
    object: id,
    message,
    fix,
  });
  if (state === "modified")
    return fault(
      "Its file has changed since it was applied.",
      "# Restore the file from version control.",
    );
  if (state === "missing")
    return fault(
      "It is applied, but its file is gone.",
      "# Restore the file from version control.",
    );
  if (state !== "failed") return undefined;
  const resolve = command(`migration resolve ${shellWord(id)} --rolled-back`);
  return {
    ...fault(
      "It failed partway.",
      `# Undo what it did, or finish it and use --applied.\n${resolve}`,
    ),
    query: error,
  };
}

/**
 * A fault in the project's files is a finding, where a database that cannot be read only skips the
 * check.
 */
function outcomeOfError(error: unknown): Outcome {
  if (!isStudioError(error)) throw error;
  const { code, message, why } = error.body;
  // Using another tool, or none, is no fault, but nothing was checked.
  if (code === "unsupported_tool" || code === "no_migrations")
    return nothingToCheck(`${message} ${why}`);
  if (!FAULTS.includes(code)) throw error;
  return { summary: message, findings: [{ ...warningFinding(error.body), severity: "fail" }] };
}

async function judgePending(
  source: MigrationSource,
  database: Database,
  command: (words: string) => string,
): Promise<Outcome> {
  const status = await source.statusOf(database);
  const warnings = (status.warnings ?? []).map(warningFinding);
  if (source.migrations.length === 0)
    return { ...nothingToCheck("The project has no migrations."), findings: warnings };
  const findings = status.migrations.flatMap((migration) => faultOf(migration, command) ?? []);
  if (status.offGraph)
    findings.push({
      severity: "fail",
      object: status.offGraph,
      message: "The database stands at something that the history does not hold.",
      fix: command("migration status"),
    });
  const route = findings.length ? [] : source.route(status, targetFor(source, database, undefined));
  if (status.readOnlyReason && route.length > 0)
    return behindOutcome(status.readOnlyReason, `It lacks ${plural(route.length, "migration")}.`);
  for (const { id } of route)
    findings.push({
      severity: "warn",
      object: id,
      message: "It is pending.",
      fix: command("migration plan"),
    });
  const uploaded = status.migrations.flatMap(({ id, fromRequest }) =>
    fromRequest ? ` ${id} was applied from request #${fromRequest}.` : [],
  );
  return {
    summary: `${plural(status.migrations.filter(({ state }) => state === "applied").length, "migration is", "migrations are")} applied, and none is pending.${uploaded.join("")}`,
    findings: [...findings, ...warnings],
  };
}

export function migrationChecks(project: Project, database: Database): HealthCheck[] {
  const { name, ref } = database.settings;
  const command = (words: string): string =>
    `studio ${words}${name === "default" ? "" : ` --db ${name}`}`;

  const onSource =
    (judge: (source: MigrationSource) => Promise<Outcome>) => async (): Promise<Outcome> => {
      try {
        const source = await sourceOrEmpty(lookupFor(project, database));
        return await judge(await source.asIn(database));
      } catch (error) {
        return outcomeOfError(error);
      }
    };

  const pending = onSource((source) => judgePending(source, database, command));

  const atRef = onSource(async (source) => {
    if (!ref) return nothingToCheck("No ref is configured for this database.");
    const target = targetFor(source, database, ref);
    const status = await source.statusOf(database);
    const summary = `It stands at the ref "${ref}".`;
    if (status.position.length === 1 && status.position[0] === target.node)
      return { summary, findings: [] };
    const wanted = new Set(source.historyTo(target).map(({ id }) => id));
    const beyond = source.historyOf(status).filter(({ id }) => !wanted.has(id));
    if (beyond.length === 0 && wanted.size === 0) return { summary, findings: [] };
    const position = status.position.join(" and ") || "the start";
    if (status.readOnlyReason && beyond.length === 0)
      return behindOutcome(status.readOnlyReason, `It has not reached the ref "${ref}".`);
    const move = command(`migration ref set ${ref} ${shellWord(status.position[0] ?? "")}`);
    const finding = beyond.length
      ? {
          message: `The ref is at ${target.node}, but the database has gone on to ${position}.`,
          fix: `# If that is meant:\n${move}`,
        }
      : {
          message: `The ref is at ${target.node}, and the database only at ${position}.`,
          fix: command("migration apply"),
        };
    return { summary, findings: [{ severity: "warn", object: ref, ...finding }] };
  });

  const drift = onSource(async (source) => {
    if (source.migrations.length === 0) {
      // It may be another tool's project, which this names.
      await source.statusOf(database);
      return nothingToCheck("The project has no migrations.");
    }
    const { against, drift: changes } = await (await schemaCommandsFor(project, database)).verify();
    const meanings = {
      added: "is only in the database",
      removed: "is missing from the database",
      changed: "differs",
    };
    return {
      summary: `The schema matches ${against}.`,
      findings: changes.map(({ object, kind, change }) => ({
        severity: "fail",
        object,
        message: `This ${kind} ${meanings[change]}, against ${against}.`,
        fix: `# Prints the SQL that reconciles it.\n${command("db verify")}`,
      })),
    };
  });

  const checks: HealthCheck[] = [
    { id: "migrations", title: "Pending or failed migrations", group: "migrations", run: pending },
    { id: "ref", title: "Ref mismatch", group: "migrations", run: atRef },
  ];
  if (database.capabilities.comparesSchemas)
    checks.push({ id: "drift", title: "Drift", group: "migrations", slow: true, run: drift });
  return checks;
}
