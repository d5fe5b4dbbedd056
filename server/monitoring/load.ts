import { createHash } from "node:crypto";
import type { LoadSample, Unavailable } from "../../contracts/activity";
import type { Load, LoadPart, LoadPoint } from "../../contracts/load";
import { RANGE_NAMES, RANGES, type Range } from "../../lib/time-ranges";

/** A statement without its values. Those with the same text are one. */
interface Statement {
  key: string;
  query: string | null;
  statementId: string | null;
}

/** How many sessions were seen in a wait and a statement, added up over a step's samples. */
interface Count {
  wait: string;
  statement: Statement;
  sessions: number;
}

export interface LoadStep {
  at: number;
  samples: number;
  counts: Count[];
  limited?: Unavailable | undefined;
}

/** Steps as they are stored: each text once, and counts as `[wait, statement's index, sessions]`. */
export interface PackedLoad {
  statements: Statement[];
  steps: (Omit<LoadStep, "counts"> & { counts: [string, number, number][] })[];
}

const OTHER = "other";
const REST: Statement = { key: OTHER, query: null, statementId: null };
const KEPT_A_STEP = 40;
const CHARTED = 7;
const MAX_KNOWN = 2000;

const rounded = (value: number): number => Number(value.toPrecision(4));

function combine(counts: Count[]): Count[] {
  const sums = new Map<string, Count>();
  for (const count of counts) {
    const key = `${count.statement.key} ${count.wait}`;
    sums.set(key, { ...count, sessions: count.sessions + (sums.get(key)?.sessions ?? 0) });
  }
  return [...sums.values()].sort((a, b) => b.sessions - a.sessions);
}

/** The rarest statements lose their names, and still count towards their wait and the total. */
function trim(counts: Count[], kept: number): Count[] {
  const all = combine(counts);
  if (all.length <= kept) return all;
  return combine(all.map((count, rank) => (rank < kept ? count : { ...count, statement: REST })));
}

export function packLoad(steps: LoadStep[]): PackedLoad {
  const indexes = new Map<Statement, number>();
  function indexOf(statement: Statement): number {
    if (!indexes.has(statement)) indexes.set(statement, indexes.size);
    return indexes.get(statement) ?? 0;
  }
  const packed: PackedLoad["steps"] = steps.map((step) => ({
    ...step,
    counts: step.counts.map(({ wait, statement, sessions }) => [
      wait,
      indexOf(statement),
      sessions,
    ]),
  }));
  return { statements: [...indexes.keys()], steps: packed };
}

export function unpackLoad({ statements, steps }: PackedLoad): LoadStep[] {
  return steps.map((step) => ({
    ...step,
    counts: step.counts.map(([wait, index, sessions]) => ({
      wait,
      statement: statements[index] ?? REST,
      sessions,
    })),
  }));
}

/** A day of active sessions, at the timeline's resolutions and in memory that does not grow. */
export class LoadHistory {
  private readonly tiers = new Map(RANGE_NAMES.map((range) => [range, [] as LoadStep[]]));
  private readonly known = new Map<string, Statement>();
  private last: LoadSample | undefined;

  private statementOf(query: string | null, statementId: string | null): Statement {
    if (query === null) return REST;
    if (this.known.size > MAX_KNOWN) this.known.clear();
    const statement = this.known.get(query) ?? {
      key: createHash("sha256").update(query).digest("hex").slice(0, 16),
      query,
      statementId,
    };
    // One that waits for a table's lock has not been given its id yet.
    statement.statementId ??= statementId;
    this.known.set(query, statement);
    return statement;
  }

  add(at: number, sample: LoadSample | undefined): void {
    // A slow server's last answer stands for the present, but it is only one sample.
    if (!sample || sample === this.last) return;
    this.last = sample;
    const counts = sample.active.map(({ wait, query, statementId, count }) => ({
      wait,
      statement: this.statementOf(query, statementId),
      sessions: count,
    }));
    const seen = trim(counts, KEPT_A_STEP);
    for (const [range, steps] of this.tiers) {
      const { stepMs, spanMs } = RANGES[range];
      const start = Math.floor(at / stepMs) * stepMs;
      // Later steps exist only if the clock was set back.
      while ((steps.at(-1)?.at ?? 0) > start) steps.pop();
      const open = steps.at(-1)?.at === start ? steps.pop() : undefined;
      steps.push({
        at: start,
        samples: (open?.samples ?? 0) + 1,
        counts: open ? trim([...open.counts, ...seen], 2 * KEPT_A_STEP) : seen,
        limited: sample.limited ?? open?.limited,
      });
      while ((steps[0]?.at ?? start) < start - spanMs) steps.shift();
    }
  }

  between(range: Range, from: number, to: number): LoadStep[] {
    return this.tiers.get(range)?.filter(({ at }) => at >= from && at <= to) ?? [];
  }

  restore(range: Range, stored: LoadStep[]): void {
    const all = [...(this.tiers.get(range) ?? []), ...stored];
    const byTime = new Map(all.map((step) => [step.at, step]));
    this.tiers.set(
      range,
      [...byTime.values()].sort((a, b) => a.at - b.at),
    );
  }
}

function totalsBy(counts: Count[], keyOf: (count: Count) => string): [string, number][] {
  const totals = new Map<string, number>();
  for (const count of counts)
    totals.set(keyOf(count), (totals.get(keyOf(count)) ?? 0) + count.sessions);
  return [...totals].sort((a, b) => b[1] - a[1]);
}

const byWait = ({ wait }: Count): string => wait;
const byStatement = ({ statement }: Count): string => statement.key;

/** The steps as two charts, each of its largest parts and the rest. */
export function chartLoad(steps: LoadStep[], stepMs: number): Load {
  const counts = steps.flatMap((step) => step.counts);
  const samples = steps.reduce((sum, step) => sum + step.samples, 0);
  const sessions = counts.reduce((sum, count) => sum + count.sessions, 0);
  const largest = (keyOf: typeof byWait): LoadPart[] =>
    totalsBy(counts, keyOf)
      .filter(([key]) => key !== OTHER)
      .slice(0, CHARTED)
      .map(([key, total]) => ({
        key,
        load: rounded(total / samples),
        share: rounded(total / sessions),
      }));
  const waits = largest(byWait);
  const statements = largest(byStatement).map((part) => {
    const own = counts.filter(({ statement }) => statement.key === part.key);
    const { statement = REST } = own.findLast((one) => one.statement.statementId) ?? own[0] ?? {};
    return { ...statement, ...part, wait: totalsBy(own, byWait)[0]?.[0] ?? "" };
  });
  function bands(step: LoadStep, parts: LoadPart[], keyOf: typeof byWait): LoadPoint["waits"] {
    const bandOf = (count: Count): string =>
      parts.some(({ key }) => key === keyOf(count)) ? keyOf(count) : OTHER;
    return Object.fromEntries(
      totalsBy(step.counts, bandOf).map(([key, total]) => [key, rounded(total / step.samples)]),
    );
  }
  return {
    stepMs,
    points: steps.map((step) => ({
      at: step.at,
      waits: bands(step, waits, byWait),
      statements: bands(step, statements, byStatement),
    })),
    waits,
    statements,
    limited: steps.findLast(({ limited }) => limited)?.limited ?? null,
  };
}
