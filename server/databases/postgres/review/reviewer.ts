import { warmScratchServer } from "../../../embedded/scratch-server";
import { isStudioError } from "../../../errors";
import type { Script } from "../../migration-types";
import type { Findings, ReviewedStep, Reviewer, ReviewOptions } from "../../review-types";
import type { ConnectionPool } from "../connection/pool";
import type { ParsedStatement } from "../migrations/parse-script";
import { type Segment, segmentsOf, toStep } from "../migrations/segments";
import { readLiveSchema } from "../schema/read-schema";
import { Probe } from "./data/probe";
import { judgeText } from "./from-parser";
import { type Judged, judgeRehearsal } from "./from-rehearsal";
import { CannotRehearse, type Rehearsal, rehearse } from "./rehearsal/rehearse";
import { TargetFacts } from "./target-facts";

function reasonIn(error: unknown): string {
  if (error instanceof CannotRehearse) return error.message;
  if (isStudioError(error, "scratch_failed") || isStudioError(error, "embedded_failed"))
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

async function review(
  pool: ConnectionPool,
  scripts: Script[],
  { ledger, oneTransaction, checkTimeoutMs, signal }: ReviewOptions,
): Promise<Findings> {
  if (!process.env.SHADOW_DATABASE_URL) warmScratchServer();
  const probe = new Probe(pool, checkTimeoutMs, signal);
  const target = new TargetFacts(pool, probe, signal);
  const [migrations, live, server] = await Promise.all([
    Promise.all(scripts.map(segmentsOf)),
    readLiveSchema(pool, ledger, signal),
    target.server(),
  ]);
  const request = {
    live,
    migrations,
    oneTransaction,
    signal,
    guards: guardsOf(scripts, migrations),
    targetRoles: server.roles,
    targetHas: (relation: string) => target.has(relation),
  };
  const outcome: Rehearsal | string = await rehearse(request).catch(reasonIn);
  const rehearsal = typeof outcome === "string" ? undefined : outcome;

  const transactions = migrations
    .flat()
    .flatMap(({ mode, statements }) => (mode === "transaction" ? [statements] : statements.map((one) => [one])));
  const judged = rehearsal
    ? await judgeRehearsal(rehearsal, oneTransaction ? [transactions.flat()] : transactions, probe, target)
    : new Map<ParsedStatement, Judged>();
  const steps: ReviewedStep[][] = [];
  for (const segments of migrations) {
    const reviewed: ReviewedStep[] = [];
    for (const { mode, statements } of segments) {
      for (const statement of statements) {
        // After a step that fails on the schema there is nothing more to judge.
        const unreached: Judged = { locks: [], rewrites: [], scans: [], hazards: [], estimatedMs: 0 };
        const { estimatedMs: _, ...found } =
          judged.get(statement) ?? (rehearsal ? unreached : await judgeText(statement.node, live.tables, target));
        reviewed.push({ ...toStep(statement, mode), rehearsed: judged.has(statement), ...found });
      }
    }
    steps.push(reviewed);
  }
  const versions =
    rehearsal &&
    rehearsal.serverVersion !== server.version &&
    `Rehearsed on PostgreSQL ${rehearsal.serverVersion}; the target runs ${server.version}. Set SHADOW_DATABASE_URL to rehearse on the same version.`;
  return {
    steps,
    changes: rehearsal?.changes ?? [],
    unrehearsedReason: typeof outcome === "string" ? outcome : null,
    notes: versions ? [versions] : [],
  };
}

export function createReviewer(pool: ConnectionPool): Reviewer {
  return { review: (scripts, options) => review(pool, scripts, options) };
}
