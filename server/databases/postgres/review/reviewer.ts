import type { Script } from "../../../../contracts/migration-target";
import type {
  Findings,
  Hazard,
  ReviewedStep,
  Reviewer,
  ReviewOptions,
} from "../../../../contracts/review";
import { isStudioError } from "../../../base/errors";
import { warmScratchServer } from "../../../embedded/scratch-server";
import type { ConnectionPool } from "../connection/pool";
import type { ParsedStatement } from "../migrations/parse-script";
import { type Segment, segmentsOf, toStep } from "../migrations/segments";
import { type PostgresSchema, readLiveSchema } from "../schema/read-schema";
import { blindSpots, unchecked } from "./blind-spots";
import { Probe } from "./data/probe";
import { judgeText } from "./from-parser";
import { type Judged, judgeRehearsal } from "./from-rehearsal";
import { leftoversByText } from "./leftovers";
import { type Rehearsal, rehearse } from "./rehearsal/rehearse";
import { CannotRehearse, LEFT_OUT } from "./rehearsal/rehearser";
import { TargetFacts } from "./target-facts";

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
function openQuestions(
  statement: ParsedStatement,
  isLast: boolean,
  rehearsal: Rehearsal,
  live: PostgresSchema,
): Hazard[] {
  const { effects = [], isLeftOut } = rehearsal.steps.get(statement) ?? {};
  if (isLeftOut) return [unchecked("all that this step does", LEFT_OUT)];
  const ran = [statement.node, ...effects.flatMap(({ node }) => node ?? [])];
  return blindSpots(statement, ran, isLast, live.unmodeled);
}

function addOpenQuestions(
  statements: ParsedStatement[],
  judged: Map<ParsedStatement, Judged>,
  rehearsal: Rehearsal,
  live: PostgresSchema,
): void {
  for (const statement of statements) {
    const hazards = judged.get(statement)?.hazards;
    const questions = openQuestions(statement, statement === statements.at(-1), rehearsal, live);
    hazards?.push(
      ...questions.filter(({ message }) => !hazards.some((hazard) => hazard.message === message)),
    );
  }
}

/**
 * A rehearsal on an older server cannot count as a pass: the target may refuse or do things
 * differently.
 */
export function withVersions(findings: Findings, rehearsedOn: number, target: number): Findings {
  if (rehearsedOn === target) return findings;
  const advice = "Set SHADOW_DATABASE_URL to rehearse on the same version.";
  if (rehearsedOn < target) {
    const reason = `it was rehearsed on ${rehearsedOn}, which is older`;
    findings.steps
      .flat()[0]
      ?.hazards.push(unchecked(`the plan on PostgreSQL ${target}`, reason, advice));
  }
  return {
    ...findings,
    notes: [`Rehearsed on PostgreSQL ${rehearsedOn}; the target runs ${target}. ${advice}`],
  };
}

function transactionsOf(migrations: Segment[][], oneTransaction: boolean): ParsedStatement[][] {
  if (oneTransaction) return [statementsOf(migrations.flat())];
  return migrations
    .flat()
    .flatMap(({ mode, statements }) =>
      mode === "transaction" ? [statements] : statements.map((one) => [one]),
    );
}

async function review(
  pool: ConnectionPool,
  scripts: Script[],
  { ledger, oneTransaction, checkTimeoutMs, signal }: ReviewOptions,
): Promise<Findings> {
  if (!process.env.SHADOW_DATABASE_URL) warmScratchServer();
  const probe = new Probe(pool, checkTimeoutMs, signal);
  const target = new TargetFacts(pool, probe, signal);
  const [migrations, live, server, invalidIndexes] = await Promise.all([
    Promise.all(scripts.map(segmentsOf)),
    readLiveSchema(pool, ledger, signal).catch(reasonIn),
    target.server(),
    target.invalidIndexes(),
  ]);
  if (typeof live === "string") return findingsFromText({ migrations, target }, live);
  const rehearsal = await rehearse({
    live,
    migrations,
    oneTransaction,
    signal,
    guards: guardsOf(scripts, migrations),
    targetRoles: server.roles,
    invalidIndexes,
    targetHas: (relation: string) => target.has(relation),
  }).catch(reasonIn);
  if (typeof rehearsal === "string") return findingsFromText({ migrations, target }, rehearsal);

  const judged = await judgeRehearsal(
    rehearsal,
    transactionsOf(migrations, oneTransaction),
    probe,
    target,
  );
  for (const segments of migrations)
    addOpenQuestions(statementsOf(segments), judged, rehearsal, live);
  const steps = toSteps(
    migrations,
    judged,
    (one) => judged.has(one) && !rehearsal.steps.get(one)?.isLeftOut,
  );
  const findings = { steps, changes: rehearsal.changes, unrehearsedReason: null, notes: [] };
  return withVersions(findings, rehearsal.serverVersion, server.version);
}

export function createReviewer(pool: ConnectionPool): Reviewer {
  return { review: (scripts, options) => review(pool, scripts, options) };
}
