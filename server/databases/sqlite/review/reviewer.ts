import { statSync } from "node:fs";
import { basename } from "node:path";
import type { Script } from "../../../../contracts/migration-target";
import type {
  DataBudget,
  Findings,
  OverBudget,
  Reviewer,
  ReviewOptions,
} from "../../../../contracts/review";
import { isStudioError, type StudioError } from "../../../base/errors";
import { withCode } from "../../sql/migrations/code/with-code";
import { scriptError } from "../../sql/migrations/segments";
import type { Session } from "../connection/session";
import { CODE_READER } from "../migrations/code";
import { ledgerTest } from "../migrations/ledger-tables";
import type { MigratedFile } from "../migrations/migrated-file";
import { reachesOtherFile } from "../migrations/statements";
import type { Entry } from "../schema/read-schema";
import { withPrivateFolder, withScratch } from "../schema/scratch-session";
import { quoteName } from "../sql";
import { asScratchFailure, copySchema, copyWithRows, readOriginal } from "./copy";
import { isVirtual } from "./reach";
import { type CopyReview, reviewCopy } from "./review-copy";
import { type Migration, migrationsOf, namesInSteps, stepsOf } from "./steps";
import { withCopy } from "./with-copy";
import { judgeWithoutRows } from "./without-rows";

const ASK_FOR_DATA = "Review it with --with-data, which runs it on a private copy of the file.";
const RAISE_BUDGET =
  "Raise the rehearsal's budget, or try the plan on a copy of the file yourself.";

type Job = Pick<CopyReview, "target" | "original" | "options" | "runner"> & { scripts: Script[] };

function reviewedSteps(migrations: Migration[]): Findings["steps"] {
  return migrations.map((migration) => stepsOf([migration]).map(({ reviewed }) => reviewed));
}

async function countRows(session: Session, tables: Entry[]): Promise<number> {
  let rows = 0;
  for (const { name } of tables.filter((table) => !isVirtual(table)))
    rows += Number(await session.value(`SELECT count(*) FROM ${quoteName(name)}`));
  return rows;
}

/** Gives the budget that it ran out of, if it did. */
async function reviewWithRows(
  job: Job,
  path: string,
  { maxBytes, timeoutMs }: DataBudget,
): Promise<Findings | OverBudget["budget"]> {
  const { signal: cancel, onProgress, ledger } = job.options;
  const limit = AbortSignal.timeout(timeoutMs);
  const signal = cancel ? AbortSignal.any([cancel, limit]) : limit;
  const migrations = await migrationsOf(job.scripts);
  const review = { ...job, path, signal, onProgress, migrations, hasRows: true };
  try {
    const startedAt = performance.now();
    const all = await copyWithRows(review, maxBytes).catch(asScratchFailure);
    if (!all) return "size";
    const copyMs = Math.round(performance.now() - startedAt);
    const isLedger = ledgerTest(ledger);
    const tables = all.filter(({ name }) => !isLedger(name));
    const rows = await withScratch(path, signal, (session) => countRows(session, tables));
    const bytes = statSync(path).size;
    const { outcome: _, runMs, ...found } = await reviewCopy(review);
    const copied = { tables: tables.length, rows, bytes, copyMs, runMs };
    const steps = reviewedSteps(migrations);
    return { ...found, steps, unrehearsedReason: null, rehearsal: "data", copied };
  } catch (error) {
    if (limit.aborted && !cancel?.aborted) return "time";
    throw error;
  }
}

async function reviewWithoutRows(job: Job, path: string, advice: string): Promise<Findings> {
  const { signal, onProgress, checkTimeoutMs } = job.options;
  const migrations = await migrationsOf(job.scripts);
  const review = { ...job, path, signal, onProgress, migrations, hasRows: false };
  await copySchema(review).catch(asScratchFailure);
  const { outcome, changes, notes } = await reviewCopy(review);
  onProgress?.({ phase: "check" });
  await job.target.read({ signal, timeoutMs: checkTimeoutMs }, (session) =>
    judgeWithoutRows(job.options.readsNoRows ? undefined : session, outcome, advice),
  );
  return { steps: reviewedSteps(migrations), changes, notes, unrehearsedReason: null };
}

function rehearseJob(job: Job): Promise<Findings> {
  const { withData } = job.options;
  return withPrivateFolder(async (pathOf) => {
    if (!withData) return reviewWithoutRows(job, pathOf("schema.db"), ASK_FOR_DATA);
    const result = await reviewWithRows(job, pathOf("copy.db"), withData);
    if (typeof result !== "string") return result;
    const file = { table: basename(job.target.file.path), bytes: job.original.bytes };
    const findings = await reviewWithoutRows(job, pathOf("schema.db"), RAISE_BUDGET);
    return { ...findings, overBudget: [{ ...file, budget: result }] };
  });
}

/** The target is on the studio's machine, so not even an approval lets uploaded SQL name a file. */
function assertStaysInFile(migration: Migration): void {
  const step = stepsOf([migration]).find(({ node }) => reachesOtherFile(node));
  if (!step) return;
  throw scriptError(
    migration.script.file,
    step.statement.line,
    "ATTACH and VACUUM INTO name a file on the studio's server, which uploaded SQL may not.",
    "Remove the statement, or deploy the migration to the studio's server.",
  );
}

async function review(
  target: MigratedFile,
  scripts: Script[],
  options: ReviewOptions,
  isCode: boolean,
): Promise<Findings> {
  const { ledger, signal, checkTimeoutMs } = options;
  options.onProgress?.({ phase: "schema" });
  const migrations = await migrationsOf(scripts);
  migrations.filter(({ script }) => script.isUploaded).forEach(assertStaysInFile);
  const names = namesInSteps(stepsOf(migrations));
  const isReadOnly = ledger.kind === "plain" && ledger.readOnlyReason !== undefined;
  // Of code, the capture has seen whether its tool keeps foreign keys on.
  const runner = { isTheTool: isReadOnly, mayBeTheTool: !isCode && ledger.kind !== "studio" };
  try {
    const original = await target.read({ signal, timeoutMs: checkTimeoutMs }, (session) =>
      readOriginal(session, names),
    );
    return await rehearseJob({ target, original, options, runner, scripts });
  } catch (error) {
    if (!isStudioError(error, "scratch_failed") && !isStudioError(error, "statement_timeout"))
      throw error;
    const { message, why, fix } = (error as StudioError).body;
    const unrehearsedReason = isStudioError(error, "scratch_failed")
      ? `${message} ${why} ${fix}`
      : `${message} Raise migrations.checkTimeoutMs to wait longer.`;
    return { steps: reviewedSteps(migrations), changes: [], notes: [], unrehearsedReason };
  }
}

export function createReviewer(target: MigratedFile): Reviewer {
  function reviewerFor(isCode: boolean): Reviewer {
    return {
      review: (scripts, options) => review(target, scripts, options, isCode),
      withCopy: (request, work) => withCopy(target, request, work),
    };
  }
  return {
    ...reviewerFor(false),
    review: (scripts, options) =>
      withCode(reviewerFor(scripts[0]?.code !== undefined), CODE_READER).review(scripts, options),
  };
}
