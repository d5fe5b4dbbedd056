import type { Script } from "../../../../contracts/migration-target";
import type {
  Copy,
  CopyRequest,
  Findings,
  ReviewedStep,
  Reviewer,
  ReviewOptions,
} from "../../../../contracts/review";
import { plural } from "../../../../lib/format";
import { isStudioError } from "../../../base/errors";
import { withCode } from "../../sql/migrations/code/with-code";
import {
  describeStep,
  groupStatements,
  isAtomic,
  type Segment,
} from "../../sql/migrations/segments";
import { type CheckLimit, checkLimitFor } from "../../sql/review/check-limits";
import { unchecked } from "../../sql/review/unchecked";
import type { ConnectionPool } from "../connection/pool";
import { SCRIPT_RULES } from "../migrations/rules";
import { type MysqlSchema, toMysqlSchema } from "../schema/model";
import { readLiveSchema } from "../schema/read-schema";
import { scratchServer } from "../schema/scratch-server";
import type { Catalog } from "../schema/shapes";
import { CODE_READER } from "../scratch/reach";
import { replayHistory } from "../scratch/replay";
import { type Scratch, withScratch } from "../scratch/scratch";
import { copySchema } from "../scratch/target-copy";
import type { MysqlNode } from "../syntax/split";
import { Clients } from "./clients";
import { PlanJudge } from "./plan-judge";
import { Probe } from "./probe";
import { Rehearsal } from "./rehearsal";
import { Model } from "./rows/model";
import { TargetFacts } from "./target-facts";

const MAX_NAMED = 5;

interface Migration {
  id: string;
  segments: Segment<MysqlNode>[];
}

interface Plan {
  pool: ConnectionPool;
  live: MysqlSchema;
  migrations: Migration[];
  options: ReviewOptions;
  limit: CheckLimit;
}

/** A failure leaves behind the steps that were committed before it. */
function addWhatStays(steps: ReviewedStep[], committed: number[]): void {
  const index = steps.findIndex(({ hazards }) => hazards.some(({ kind }) => kind === "will-fail"));
  const hazard = steps[index]?.hazards.find(({ kind }) => kind === "will-fail");
  const count = committed[index];
  if (!hazard || !count) return;
  const sentence = ` The ${count === 1 ? "step" : plural(count, "step")} before it would stay applied.`;
  hazard.message += sentence;
  hazard.withoutValues &&= hazard.withoutValues + sentence;
}

async function judgeMigration(judge: PlanJudge, { segments }: Migration): Promise<ReviewedStep[]> {
  await judge.startScript();
  const steps: ReviewedStep[] = [];
  const committed: number[] = [];
  for (const { mode, statements } of segments) {
    committed.push(...statements.map(() => steps.length));
    for (const statement of statements)
      steps.push({
        ...describeStep(SCRIPT_RULES, statement, mode),
        ...(await judge.judge(statement.sql)),
      });
  }
  addWhatStays(steps, committed);
  return steps;
}

async function judgePlan(
  { pool, live, migrations, options, limit }: Plan,
  start: Catalog,
  rehearsal?: Rehearsal,
  gaps = new Map<string, string>(),
): Promise<{ steps: ReviewedStep[][]; end: Catalog }> {
  const { profile } = live;
  const lacksTrigger = live.catalog.stored.some(
    ({ on, name }) => on && gaps.has(name.toLowerCase()),
  );
  const hiddenKinds = lacksTrigger ? [...live.hiddenKinds, "trigger"] : live.hiddenKinds;
  const settings = { sqlMode: profile.sqlMode, checksForeignKeys: true };
  const probeWithin = (within: CheckLimit): Probe =>
    new Probe(pool, options.checkTimeoutMs, options.signal, settings, within);
  const probe = probeWithin(limit);
  const target = new TargetFacts(probeWithin("none"), profile.database);
  const model = new Model(start, profile, target, rehearsal, gaps);
  const clients = new Clients(start, profile, target);
  const judge = new PlanJudge({ model, probe, target, clients, hiddenKinds });
  const steps: ReviewedStep[][] = [];
  for (const migration of migrations) {
    options.onProgress?.({
      phase: rehearsal ? "run" : "check",
      subject: migration.id,
      done: steps.length,
      total: migrations.length,
    });
    steps.push(await judgeMigration(judge, migration));
  }
  await clients.report(model.catalog);
  return { steps, end: model.catalog };
}

async function rehearse(plan: Plan, scratch: Scratch): Promise<Findings> {
  const { catalog, profile } = plan.live;
  const gaps = await copySchema(scratch, catalog);
  const copy = await scratch.readCatalog();
  const start = {
    ...copy,
    tables: [...copy.tables, ...catalog.tables.filter(({ name }) => gaps.has(name.toLowerCase()))],
  };
  const { steps, end } = await judgePlan(plan, start, new Rehearsal(scratch), gaps);
  for (const mismatch of scratch.mismatches)
    steps
      .flat()[0]
      ?.hazards.push(
        unchecked(
          "the plan on a server like the database's",
          `the scratch server differs: ${mismatch}`,
          "Point SHADOW_DATABASE_URL at a server of the same version and settings.",
        ),
      );
  const { changes } = await scratchServer.compare(
    toMysqlSchema(start, profile),
    toMysqlSchema(end, profile),
  );
  return { steps, changes, unrehearsedReason: null, notes: scratch.notes };
}

function cautionsFor({ migrations, live }: Plan): string[] {
  const inParts = migrations
    .filter(({ segments }) => !isAtomic(segments) && segments.length > 1)
    .map(({ id }) => id);
  const named =
    inParts.slice(0, MAX_NAMED).join(", ") +
    (inParts.length > MAX_NAMED ? ` and ${inParts.length - MAX_NAMED} more` : "");
  const writes = migrations
    .flatMap(({ segments }) => segments)
    .flatMap(({ mode, statements }) => (mode === "transaction" ? statements : []));
  const plain = live.catalog.tables.filter(
    ({ name, engine }) =>
      !/innodb|rocksdb/i.test(engine) && writes.some(({ sql }) => sql.includes(name)),
  );
  return [
    ...(named
      ? [
          `${live.profile.isMariaDb ? "MariaDB" : "MySQL"} commits each schema change by itself. If a step of ${named} fails, the steps before it stay. The studio then records which ones, and you finish or undo the migration by hand.`,
        ]
      : []),
    ...plain.map(
      ({ name, engine }) =>
        `${name} is a ${engine} table, which has no transactions. If a step fails, what was written to it stays.`,
    ),
  ];
}

function sqlOf(live: MysqlSchema, more: string[]): string[] {
  return [...more, ...live.catalog.stored.map(({ sql }) => sql)];
}

async function review(
  pool: ConnectionPool,
  scripts: Script[],
  options: ReviewOptions,
): Promise<Findings> {
  const { ledger, signal, onProgress } = options;
  onProgress?.({ phase: "schema" });
  const migrations = await Promise.all(
    scripts.map(async (script) => ({
      id: script.id,
      segments: await groupStatements(SCRIPT_RULES, script),
    })),
  );
  const live = await readLiveSchema(pool, ledger, signal);
  const plan = { pool, live, migrations, options, limit: checkLimitFor(scripts, options) };
  const cautions = cautionsFor(plan);
  try {
    const request = {
      like: live.profile,
      sql: sqlOf(
        live,
        scripts.map(({ sql }) => sql),
      ),
      signal,
    };
    return { ...(await withScratch(request, (scratch) => rehearse(plan, scratch))), cautions };
  } catch (error) {
    if (!isStudioError(error) || !["scratch_failed", "embedded_failed"].includes(error.body.code))
      throw error;
    const { message, why, fix } = error.body;
    const { steps } = await judgePlan(plan, live.catalog);
    return {
      steps,
      changes: [],
      unrehearsedReason: `${message} ${why} ${fix}`,
      rowsChecked: true,
      notes: [],
      cautions,
    };
  }
}

async function withCopy<T>(
  pool: ConnectionPool,
  { ledger, signal, sql }: CopyRequest,
  work: (copy: Copy) => Promise<T>,
): Promise<T> {
  const live = await readLiveSchema(pool, ledger, signal);
  return withScratch({ like: live.profile, sql: sqlOf(live, sql), signal }, async (scratch) => {
    await copySchema(scratch, live.catalog);
    const connection = await scratch.toolConnection();
    return work({
      url: connection.url,
      connection,
      missing: live.catalog.tables.map(({ name }) => name),
      run: (scripts) => replayHistory(scratch, scripts, signal),
      async fingerprint() {
        const { objects } = toMysqlSchema(await scratch.readCatalog(), live.profile);
        return Object.fromEntries(
          objects.map(({ kind, table, name, attributes }) => [
            `${kind} ${table ? `${table}.` : ""}${name}`,
            JSON.stringify(attributes),
          ]),
        );
      },
    });
  });
}

export function createReviewer(pool: ConnectionPool): Reviewer {
  const reviewer: Reviewer = {
    review: (scripts, options) => review(pool, scripts, options),
    withCopy: (request, work) => withCopy(pool, request, work),
  };
  return withCode(reviewer, CODE_READER);
}
