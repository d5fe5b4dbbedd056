// The part of a rehearsal that loads the rows, runs the steps on them, and compares them.
import type { ReviewProgress } from "../../../../../contracts/review";
import { serverErrorOf } from "../../connection/query-errors";
import type { Session } from "../../connection/session";
import type { ParsedStatement } from "../../migrations/parse-script";
import { SEALED } from "../../scratch/seal";
import type { TargetCopy } from "../../scratch/target-copy";
import { quoteTable } from "../../sql";
import type { Effect } from "../rehearsal/observe";
import type { Place, RehearsedStep, WithRows } from "../rehearsal/rehearser";
import type { Catalog } from "../rehearsal/shapes";
import { compareRows, type Differences, readShrunkTypes } from "./compare";
import type { RanStep } from "./history";
import { loadSnapshot } from "./load";
import { StepRunner } from "./run-step";
import type { Missing, Snapshot } from "./snapshot";
import { findUnsure, type Unsure } from "./unsure";

/** A step needs what the copy must not or does not have. The message has no values in it. */
export class LeavesTheCopy extends Error {
  constructor(
    readonly statement: ParsedStatement | undefined,
    reason: string,
  ) {
    super(reason);
  }
}

const IDS = `
  SELECT to_regclass(name)::oid AS id FROM unnest($1::text[]) WITH ORDINALITY names(name, place) ORDER BY place`;

function reasonToLeave(error: unknown): string | undefined {
  const { message = "", routine } = serverErrorOf(error) ?? {};
  if (message === SEALED) return "it calls a function that uses files, programs or other servers";
  if (/^GetFdwRoutine|^GetUserMapping/.test(routine ?? "")) return "it uses a foreign table";
  return /^large object \d+ /.test(message)
    ? "it uses large objects, which are not copied"
    : undefined;
}

async function byScratchId(admin: Session, missing: Missing[]): Promise<Map<string, Missing>> {
  const found = await admin.select<{ id: string | null }>(IDS, [missing.map(quoteTable)]);
  return new Map(
    missing.flatMap((one, index) => {
      const id = found[index]?.id;
      return id ? [[id, one] as const] : [];
    }),
  );
}

/** The time budget takes the place of the scratch database's limit on each statement. */
export async function limitStatements(copy: TargetCopy, timeoutMs: number): Promise<void> {
  const limit = `SET statement_timeout = ${Math.ceil(timeoutMs)}`;
  copy.setup += `; ${limit}`;
  for (const session of new Set([copy.session, copy.admin, copy.observer])) {
    session.timeoutMs = timeoutMs;
    await session.run(limit);
  }
}

export interface RunRequest {
  snapshot: Snapshot;
  transactions: ParsedStatement[][];
  timeoutMs: number;
  /** Called when the scratch database is ready, and the time starts to count. */
  onStart(): void;
  onProgress: ((progress: ReviewProgress) => void) | undefined;
}

export class DataRun implements WithRows {
  steps: RanStep[] = [];
  /** By their id in the scratch database. */
  missing = new Map<string, Missing>();
  unsure: Unsure = { statements: new Set(), relations: new Set() };
  differences: Differences = { losses: [], rowChanges: [] };
  loadMs = 0;
  private copy!: TargetCopy;
  private loadedAt = "";
  private first: Catalog | undefined;

  constructor(private readonly request: RunRequest) {}

  /** It is called again if the rehearsal moves to another scratch server. */
  async start(copy: TargetCopy): Promise<void> {
    const { snapshot, timeoutMs, onStart, onProgress } = this.request;
    const startedAt = performance.now();
    if (!copy.isSealed) throw new LeavesTheCopy(undefined, "a view or a default may use files");
    onStart();
    this.copy = copy;
    this.steps = [];
    this.first = undefined;
    await limitStatements(copy, timeoutMs);
    const failed = await loadSnapshot(copy.admin, snapshot, onProgress);
    this.missing = await byScratchId(copy.admin, [...snapshot.missing, ...failed]);
    this.loadedAt = (await copy.admin.value("SELECT pg_current_xact_id()::xid")) ?? "";
    this.loadMs = performance.now() - startedAt;
  }

  /** `translated` has the names that roles have on the scratch server. */
  async run(translated: ParsedStatement, before: Catalog, place: Place): Promise<Effect[]> {
    const all = this.request.transactions.flat();
    const statement = all.find(({ node }) => node === translated.node) ?? translated;
    this.request.onProgress?.({ phase: "run", done: all.indexOf(statement), total: all.length });
    this.first ??= before;
    const runner = new StepRunner(this.copy.session, translated, before);
    const step: RanStep = { statement, effects: [], trace: runner.trace };
    this.steps.push(step);
    try {
      step.effects = await runner.run(place);
      return step.effects;
    } catch (error) {
      const reason = reasonToLeave(error);
      throw reason ? new LeavesTheCopy(statement, reason) : error;
    }
  }

  async finish(rehearsed: Map<ParsedStatement, RehearsedStep>): Promise<void> {
    const { snapshot, transactions, onProgress } = this.request;
    const admin = this.copy.observer;
    this.unsure = findUnsure(this.steps, [...this.missing.keys()]);
    const undone = transactions.find((statements) =>
      statements.some((one) => rehearsed.get(one)?.error || rehearsed.get(one)?.leftovers),
    );
    const steps = this.steps.filter(
      ({ statement, effects }) => effects.length > 0 && !undone?.includes(statement),
    );
    const end = steps.at(-1)?.effects.at(-1)?.after;
    if (!this.first || !end) return;
    const course = { start: this.first, end, steps, shrunkTypes: await readShrunkTypes(admin) };
    const comparison = { admin, snapshot, course, loadedAt: this.loadedAt };
    this.differences = await compareRows(comparison, this.unsure.relations, onProgress);
  }
}
