// The two ends of a reviewed edit: it runs at once, or it becomes a migration.
import { existsSync } from "node:fs";
import { basename } from "node:path";
import type { RunOptions } from "../../contracts/migration-target";
import type { SavedTableEdit } from "../../contracts/table-edit-results";
import { isStudioError, StudioError } from "../base/errors";
import type { Consent } from "../migrations/consent";
import { jobFor } from "../migrations/drafts/draft";
import { assertHazardsAllowed } from "../migrations/review";
import { noSchemaComparison } from "../migrations/schema/roles";
import { lookupFor } from "../migrations/sources/lookup";
import { adviceFor } from "./orm-advice";
import {
  assertReviewed,
  type EditJob,
  type EditPlan,
  planEdit,
  reviewEdit,
  whyNotRun,
  whyNotSave,
} from "./plan";

const KEYS_MUST_BE_OFF =
  "It drops a table, so foreign keys must be off. The studio sees to that. Another runner must not start a transaction around it while they are on, or rows of child tables could be deleted.";

interface RunOrder {
  planId: string;
  allow: string[];
  withData: Consent | undefined;
  options: RunOptions;
}

async function runnablePlan(job: EditJob, planId: string): Promise<EditPlan> {
  const plan = await planEdit(job);
  const refusal = whyNotRun(plan);
  if (refusal) throw new StudioError(refusal);
  assertReviewed(plan, planId);
  return plan;
}

async function assertAccepted(plan: EditPlan, { allow, withData }: RunOrder): Promise<void> {
  const review = await reviewEdit(plan, withData);
  try {
    assertHazardsAllowed(review, allow);
  } catch (error) {
    if (!isStudioError(error)) throw error;
    const kinds = JSON.stringify(review.mustAllow);
    const fix = `Review the edit again and accept them. Scripts send "allow": ${kinds}.`;
    throw new StudioError({ ...error.body, fix });
  }
}

export async function runEdit(job: EditJob, order: RunOrder): Promise<{ sql: string }> {
  const { database, table, edit } = job;
  const plan = await runnablePlan(job, order.planId);
  const { ledger } = plan.history.source;
  await database.migrations.withLock(ledger, order.options, async (migrator) => {
    if (!migrator.runUnrecorded) throw noSchemaComparison(database.engine);
    await assertAccepted(plan, order);
    // The lock and the review take time, in which the table may have changed.
    const now = await database.tableEditor?.write(table, edit);
    if (JSON.stringify(now?.up) !== JSON.stringify(plan.ddl.up)) assertReviewed(plan, "");
    await migrator.runUnrecorded(plan.script);
  });
  return { sql: plan.script.sql };
}

export async function saveEdit(
  job: EditJob,
  planId: string,
  name: string,
): Promise<SavedTableEdit> {
  const plan = await planEdit(job);
  assertReviewed(plan, planId);
  const { project, database, edit, signal } = job;
  const { ddl, history, script } = plan;
  const advice = await adviceFor(plan);
  const refusal = whyNotSave(plan);
  if (refusal) throw new StudioError(refusal);
  const { tool, job: draftJob } = await jobFor(lookupFor(project, database), database, {
    name,
    answers: { given: new Map(), restAreDrops: false },
    given: { inTransaction: ddl, concurrently: ddl.alone ?? null },
    signal,
  });
  const isDeclared = tool.support.words.draftsFrom === undefined && existsSync(draftJob.schemaFile);
  try {
    const { id, file, sql, note } = await tool.support.draft(draftJob);
    const notes = [
      note,
      isDeclared &&
        `Make the change in ${basename(draftJob.schemaFile)} too, or the next draft will undo it.`,
      !history.exists &&
        edit.kind !== "create-table" &&
        "It is the first migration, and none creates this table, so it cannot run on an empty database.",
      ddl.alone && !sql.includes("BEGIN") && KEYS_MUST_BE_OFF,
      !ddl.down && "It cannot be rolled back, since what it drops is lost.",
    ];
    return { id, file, sql, advice, note: notes.filter(Boolean).join("\n") || undefined };
  } catch (error) {
    if (!isStudioError(error, "unsupported_tool")) throw error;
    const fix = `${error.body.fix} Put this into it:\n${script.sql}`;
    throw new StudioError({ ...error.body, fix });
  }
}
