import type { Script } from "../../../../contracts/migration-target";
import type {
  Findings,
  Hazard,
  ReviewedStep,
  Reviewer,
  ReviewOptions,
  Versions,
} from "../../../../contracts/review";
import { isStudioError } from "../../../base/errors";
import { checkLimitFor } from "../../sql/review/check-limits";
import type { ParsedStatement } from "../migrations/parse-script";
import { type Segment, segmentsOf, toStep } from "../migrations/segments";
import { readLiveSchema } from "../schema/read-schema";
import { warmServerFor } from "../scratch/placement";
import { readTargetProfile, type TargetPools } from "../scratch/target-profile";
import { blindSpots, unchecked } from "./blind-spots";
import { Probe } from "./data/probe";
import { judgeText } from "./from-parser";
import { type Judged, judgeRehearsal } from "./from-rehearsal";
import { judgePlan } from "./judge-plan";
import { leftoversByText } from "./leftovers";
import { type Rehearsal, rehearse } from "./rehearsal/rehearse";
import { CannotRehearse, type RehearsalRequest } from "./rehearsal/rehearser";
import { TargetFacts } from "./target-facts";
import { withFilledScratch } from "./with-data/filled-scratch";
import { type PlanToReview, reviewWithData } from "./with-data/review-with-data";

function reasonIn(error: unknown): string {
  if (error instanceof CannotRehearse) return error.message;
  if (
    isStudioError(error) &&
    ["scratch_failed", "embedded_failed", "unsupported"].includes(error.body.code)
  )
    return `${error.message} ${error.body.why} ${error.body.fix}`;
  throw error;
}

function guardsOf(scripts: Script[], migrations: Segment[][]): Map<ParsedStatement, string[]> {
  const guarded = migrations.flatMap((segments, index) =>
    segments
      .flatMap((segment) => segment.statements)
      .flatMap((statement) => {
        const guard = scripts[index]?.guards?.find(
          ({ firstLine, lastLine }) => statement.line >= firstLine && statement.line <= lastLine,
        );
        return guard ? [[statement, guard.queries] as const] : [];
      }),
  );
  return new Map(guarded);
}

const UNREACHED: Judged = { locks: [], rewrites: [], scans: [], hazards: [], estimatedMs: 0 };

interface Plan {
  migrations: Segment[][];
  target: TargetFacts;
}

function statementsOf(segments: Segment[]): ParsedStatement[] {
  return segments.flatMap((segment) => segment.statements);
}

function toSteps(
  migrations: Segment[][],
  judged: Map<ParsedStatement, Judged>,
  wasRehearsed: (statement: ParsedStatement) => boolean,
): ReviewedStep[][] {
  return migrations.map((segments) =>
    segments.flatMap(({ mode, statements }) =>
      statements.map((statement) => {
        // After a step that fails on the schema there is nothing more to judge.
        const { estimatedMs: _, ...found } = judged.get(statement) ?? structuredClone(UNREACHED);
        return { ...toStep(statement, mode), rehearsed: wasRehearsed(statement), ...found };
      }),
    ),
  );
}

async function findingsFromText(
  { migrations, target }: Plan,
  unrehearsedReason: string,
): Promise<Findings> {
  const tables = await target.tables();
  const hasInvalidIndexes = (await target.invalidIndexes()).length > 0;
  const judged = new Map<ParsedStatement, Judged>();
  for (const statement of statementsOf(migrations.flat())) {
    const found = await judgeText(statement.node, tables, target);
    if (hasInvalidIndexes)
      found.hazards.push(...(await leftoversByText(statement, [...judged.keys()], target)));
    judged.set(statement, found);
  }
  return {
    steps: toSteps(migrations, judged, () => false),
    changes: [],
    unrehearsedReason,
    notes: [],
  };
}

/** What the rehearsal of a step cannot vouch for. */
function openQuestions(statement: ParsedStatement, rehearsal: Rehearsal): Hazard[] {
  const { effects = [], isLeftOut, doubts = [], error } = rehearsal.steps.get(statement) ?? {};
  const questions = doubts.map((reason) => unchecked("all that this step does", reason));
  if (isLeftOut || error) return questions;
  const ran = [statement.node, ...effects.flatMap(({ node }) => node ?? [])];
  return [...questions, ...blindSpots(ran)];
}

function addOpenQuestions(
  statements: ParsedStatement[],
  judged: Map<ParsedStatement, Judged>,
  rehearsal: Rehearsal,
): void {
  for (const statement of statements) {
    const hazards = judged.get(statement)?.hazards;
    const questions = openQuestions(statement, rehearsal);
    hazards?.push(
      ...questions.filter(({ message }) => !hazards.some((hazard) => hazard.message === message)),
    );
  }
}

/**
 * A rehearsal on an older server cannot count as a pass: the target may refuse or do things
 * differently.
 */
export function withVersions(findings: Findings, versions: Versions): Findings {
  const { scratch, target, installCommand } = versions;
  if (scratch < target) {
    const reason = `it was rehearsed on ${scratch}, which is older`;
    const advice = installCommand && `Run "${installCommand}" to rehearse on the same version.`;
    findings.steps
      .flat()[0]
      ?.hazards.push(unchecked(`the plan on PostgreSQL ${target}`, reason, advice));
  }
  return { ...findings, versions };
}

function transactionsOf(migrations: Segment[][], oneTransaction: boolean): ParsedStatement[][] {
  if (oneTransaction) return [statementsOf(migrations.flat())];
  return migrations
    .flat()
    .flatMap(({ mode, statements }) =>
      mode === "transaction" ? [statements] : statements.map((one) => [one]),
    );
}

function toFindings(
  migrations: Segment[][],
  rehearsal: Rehearsal,
  judged: Map<ParsedStatement, Judged>,
): Findings {
  const steps = toSteps(
    migrations,
    judged,
    (one) => judged.has(one) && !rehearsal.steps.get(one)?.isLeftOut,
  );
  const { changes, notes, versions } = rehearsal;
  return withVersions({ steps, changes, unrehearsedReason: null, notes }, versions);
}

async function reviewWithoutData(
  request: RehearsalRequest,
  probe: Probe,
  target: TargetFacts,
): Promise<Findings> {
  const { migrations, oneTransaction } = request;
  const rehearsal = await rehearse(request).catch(reasonIn);
  if (typeof rehearsal === "string") return findingsFromText({ migrations, target }, rehearsal);
  const transactions = transactionsOf(migrations, oneTransaction);
  const judged = await judgeRehearsal(rehearsal, transactions, probe, target);
  addOpenQuestions(statementsOf(migrations.flat()), judged, rehearsal);
  return toFindings(migrations, rehearsal, judged);
}

async function review(
  pools: TargetPools,
  scripts: Script[],
  options: ReviewOptions,
): Promise<Findings> {
  const { ledger, oneTransaction, checkTimeoutMs, withData, onProgress, signal } = options;
  const pool = pools.main;
  const probe = new Probe(pool, checkTimeoutMs, signal, checkLimitFor(scripts, options));
  const target = new TargetFacts(pool, new Probe(pool, checkTimeoutMs, signal), signal);
  onProgress?.({ phase: "schema" });
  warmServerFor(await target.version());
  const [migrations, live, invalidIndexes] = await Promise.all([
    Promise.all(scripts.map(segmentsOf)),
    readLiveSchema(pool, ledger, signal).catch(reasonIn),
    target.invalidIndexes(),
  ]);
  if (typeof live === "string") return findingsFromText({ migrations, target }, live);
  const request = {
    live,
    migrations,
    oneTransaction,
    signal,
    guards: guardsOf(scripts, migrations),
    profile: await readTargetProfile(pools, ledger, signal),
    invalidIndexes,
    isUploaded: scripts.some(({ isUploaded }) => isUploaded),
  };
  if (!withData) return reviewWithoutData(request, probe, target);

  const transactions = transactionsOf(migrations, oneTransaction);
  const plan: PlanToReview = {
    transactions,
    rehearse: (withRows, signal) => rehearse({ ...request, withRows, signal }),
    conclude: async (rehearsal, found) =>
      toFindings(migrations, rehearsal, await judgePlan(rehearsal, transactions, target, found)),
    reviewWithoutData() {
      onProgress?.({ phase: "check" });
      return reviewWithoutData(request, probe, target);
    },
  };
  return reviewWithData(pool, plan, options, withData);
}

export function createReviewer(pools: TargetPools): Reviewer {
  return {
    review: (scripts, options) => review(pools, scripts, options),
    withCopy: (options, work) => withFilledScratch(pools, options, work),
  };
}
