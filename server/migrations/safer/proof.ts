// Rehearses a plan and its safer version, each on a copy of its own, and compares where they end.

import type { Database } from "../../../contracts/engine";
import type { Script } from "../../../contracts/migration-target";
import type { MigrationSource } from "../../../contracts/migrations";
import type { Project } from "../../../contracts/project";
import type { Proof } from "../../../contracts/safer-version";
import { isStudioError, type StudioError } from "../../base/errors";
import { auditedCopy } from "../consent";
import type { Planned } from "../plan";
import { budgetOf, type ReviewOrder } from "../review";
import { cannotRewrite } from "./rewriter";

export interface ProofJob extends ReviewOrder {
  project: Project;
  source: MigrationSource;
  database: Database;
  signal: AbortSignal | undefined;
}

type Fingerprint = Record<string, string>;

interface Run {
  start: Fingerprint;
  end: Fingerprint;
  missing: string[];
}

const MAX_NAMED = 5;

function differences(a: Fingerprint, b: Fingerprint): string[] {
  return [...new Set([...Object.keys(a), ...Object.keys(b)])].filter((key) => a[key] !== b[key]);
}

/** A failure is returned, not thrown: it may quote a value, and must stay out of the audit log. */
function runOnCopy(job: ProofJob, planId: string, scripts: Script[]): Promise<Run | StudioError> {
  const { project, source, database, withData, signal } = job;
  const request = {
    ledger: source.ledger,
    sql: scripts.map(({ sql }) => sql),
    withData: withData && budgetOf(project),
    signal,
  };
  async function run(): Promise<Run | StudioError> {
    const { reviewer, engine } = database;
    if (!reviewer.withCopy)
      throw cannotRewrite(
        "this migration",
        `On ${engine}, no rehearsal can prove a safer version.`,
      );
    return reviewer.withCopy(request, async (copy) => {
      const start = await copy.fingerprint();
      try {
        await copy.run(scripts, source.isOneTransaction ?? false);
      } catch (error) {
        if (!isStudioError(error) || signal?.aborted) throw error;
        return error;
      }
      return { start, end: await copy.fingerprint(), missing: copy.missing };
    });
  }
  return withData ? auditedCopy(withData, database, planId, run) : run();
}

/** Throws unless the two end alike. The last of the plan's scripts is the one that is replaced. */
export async function prove(
  job: ProofJob,
  { plan, scripts }: Planned,
  safer: Script[],
): Promise<Proof> {
  const { withData, onProgress } = job;
  const id = scripts.at(-1)?.id ?? "";
  async function rehearse(subject: string, version: Script[]): Promise<Run> {
    onProgress?.({ phase: "run", subject });
    const run = await runOnCopy(job, plan.id, version);
    if (!isStudioError(run)) return run;
    throw cannotRewrite(
      id,
      `The rehearsal of ${subject} failed. ${run.message} ${run.body.why}`,
      `Correct what fails first.${withData ? "" : " If it needs the table's rows, rehearse with data."}`,
    );
  }
  const original = await rehearse("the original", scripts);
  const rewritten = await rehearse("the safer version", safer);
  const missing = new Set([...original.missing, ...rewritten.missing]);
  const proof = { comparedRows: withData !== undefined, missing: withData ? [...missing] : [] };
  // A live database moves on between the copies, which matters only where a version changes it.
  const touched = new Set(
    [original, rewritten].flatMap(({ start, end }) => differences(start, end)),
  );
  const compare = (a: Fingerprint, b: Fingerprint): string[] =>
    differences(a, b).filter((key) => touched.has(key));
  const different = compare(original.end, rewritten.end);
  if (different.length === 0) return { ...proof, varying: [] };

  // What also differs between two runs of the original says nothing about the safer version.
  const again = await rehearse("the original once more", scripts);
  if ([rewritten, again].some(({ start }) => compare(start, original.start).length > 0))
    throw cannotRewrite(
      id,
      "The database changed between the rehearsals, so they cannot be compared.",
      "Try again when it is quiet, or compare only the schemas with --schema-only.",
    );
  const varying = compare(original.end, again.end);
  const unexplained = different.filter((key) => !varying.includes(key));
  if (unexplained.length === 0) return { ...proof, varying };
  throw cannotRewrite(
    id,
    `In a rehearsal, the safer version ended differently: ${unexplained.slice(0, MAX_NAMED).join(", ")}.`,
    "Apply it as it is at a quiet time, or rewrite it yourself.",
  );
}
