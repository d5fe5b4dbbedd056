import type { Baseline } from "../../contracts/baseline";
import type { Database } from "../../contracts/engine";
import type { RunOptions, Script } from "../../contracts/migration-target";
import type { DatabaseStatus, Target, Warning } from "../../contracts/migrations";
import type { Project } from "../../contracts/project";
import type { SchemaChange } from "../../contracts/schema";
import { StudioError } from "../base/errors";
import { assertNoneFailed } from "./plan";
import { schemaCommandsFor } from "./schema/commands";
import { driftFrom, reasonNotBuilt } from "./schema/drift";
import { schemaRolesOf } from "./schema/roles";
import { listed } from "./schema/shared";
import { type FoundSource, requireSource } from "./sources/find-source";
import { lookupFor } from "./sources/lookup";
import { targetFor } from "./targets";

interface Subject {
  database: Database;
  source: FoundSource;
  target: Target;
  signal: AbortSignal | undefined;
}

const isExtra = ({ change }: SchemaChange): boolean => change === "added";

const DIFFERENCES = { added: "is extra", removed: "is missing", changed: "is different" };

function describeDifference({ kind, object, change, detail }: SchemaChange): string {
  return `${kind} ${object} ${DIFFERENCES[change]}${detail ? ` (${detail})` : ""}`;
}

function notComparedWarning(why: string): Warning {
  return {
    message: "The database was not compared with what these migrations build.",
    why,
    fix: "Check for yourself that each of them has run here.",
  };
}

function driftWarning(drift: SchemaChange[]): Warning {
  return {
    message: "The database differs from what these migrations build.",
    why: listed(drift.map(describeDifference)),
    fix: 'Check whether another target fits better. "studio db verify" gives the SQL that removes the differences.',
  };
}

function driftError(drift: SchemaChange[]): StudioError {
  return new StudioError({
    code: "confirmation_required",
    message: "The database lacks part of what these migrations build. Nothing was recorded.",
    why: listed(drift.filter((change) => !isExtra(change)).map(describeDifference)),
    fix: "A recorded migration never runs. Name an earlier target with --to, or go on with --allow drift.",
    details: { kinds: ["drift"] },
  });
}

function assertNothingBeyond({ migrations }: DatabaseStatus, scripts: Script[]): void {
  const wanted = new Set(scripts.map(({ id }) => id));
  const beyond = migrations.filter(({ id, state }) => state !== "pending" && !wanted.has(id));
  if (beyond.length === 0) return;
  throw new StudioError({
    code: "migration_blocked",
    message: "The ledger records migrations beyond that target. Nothing was recorded.",
    why: listed(beyond.map(({ id }) => id)),
    fix: 'A baseline only adds to the ledger. Name a later target, or see "studio migration status".',
  });
}

async function compared(
  { database, source, signal }: Subject,
  scripts: Script[],
): Promise<Pick<Baseline, "drift" | "mustAllow" | "warnings">> {
  try {
    const drift = await driftFrom(
      { ...schemaRolesOf(database), database, source },
      scripts,
      signal,
    );
    return {
      drift,
      mustAllow: drift.every(isExtra) ? [] : ["drift"],
      warnings: drift.length ? [driftWarning(drift)] : [],
    };
  } catch (error) {
    return { drift: null, mustAllow: [], warnings: [notComparedWarning(reasonNotBuilt(error))] };
  }
}

async function examine(subject: Subject): Promise<Baseline> {
  const { database, source, target, signal } = subject;
  const scripts = source.historyTo(target);
  const status = await source.statusToAdopt(database, scripts, signal);
  assertNoneFailed(status);
  assertNothingBeyond(status, scripts);
  const pending = new Set(
    status.migrations.filter(({ state }) => state === "pending").map(({ id }) => id),
  );
  return {
    database: database.settings.name,
    target,
    recorded: scripts.map(({ id }) => id).filter((id) => pending.has(id)),
    ...(await compared(subject, scripts)),
  };
}

async function subjectOf(
  project: Project,
  database: Database,
  to: string,
  signal: AbortSignal | undefined,
): Promise<Subject> {
  const source = await requireSource(lookupFor(project, database), database);
  const [problem] = source.problems;
  if (problem) throw new StudioError(problem);
  if (source.readOnlyReason) throw new StudioError(source.readOnlyReason);
  return { database, source, target: targetFor(source, database, to), signal };
}

/** What a baseline would record. It writes nothing. */
export async function planBaseline(
  project: Project,
  database: Database,
  to: string,
  signal?: AbortSignal,
): Promise<Baseline> {
  return examine(await subjectOf(project, database, to, signal));
}

/** Records the migrations up to a target as applied, and runs none of them. */
export async function recordBaseline(
  project: Project,
  database: Database,
  { to, allow }: { to: string; allow: string[] },
  options: RunOptions,
): Promise<Baseline> {
  const subject = await subjectOf(project, database, to, options.signal);
  const { source, target } = subject;
  // A history of states has a marker, which only its own tool writes, after its own check.
  if (source.nodes.some(({ kind }) => kind === "state")) {
    const recorded = await (await schemaCommandsFor(project, database)).sign(target, options);
    const { name } = database.settings;
    return { database: name, target, recorded, drift: [], mustAllow: [], warnings: [] };
  }
  return database.migrations.withLock(source.ledger, options, async (migrator) => {
    const baseline = await examine(subject);
    const isAllowed = allow.includes("drift") || allow.includes("all");
    if (baseline.recorded.length === 0) return baseline;
    if (baseline.mustAllow.length > 0 && !isAllowed) throw driftError(baseline.drift ?? []);
    const ids = new Set(baseline.recorded);
    await migrator.markApplied(source.migrations.filter(({ id }) => ids.has(id)));
    return baseline;
  });
}
