import type { Hazard, Lock } from "../../../../contracts/review";
import { formatBytes, formatCount } from "../../../../lib/format";
import { writesRows } from "../scratch/replay";
import { newRules, truncatedBy } from "./data/ddl";
import type { StepScope } from "./data/scope";
import { type StepInPlan, saferWay } from "./fixes/alternatives";
import { blockedBy, strongest } from "./lock-modes";
import type { Effect } from "./rehearsal/observe";
import { labelOf, type TableShape } from "./rehearsal/shapes";
import type { TableSize, TargetFacts } from "./target-facts";

/** Rough rates for ordinary cloud hardware: good for ranking hazards, not for exact times. */
export const RATES = {
  scanBytesPerMs: 200_000,
  indexRowsPerMs: 1000,
  rewriteBytesPerMs: 40_000,
  writeRowsPerMs: 100,
};

/** A write that touches more of a table than this reads all of it, whatever indexes there are. */
const WHOLE_TABLE_SHARE = 0.2;

export interface Impact {
  rewrites: string[];
  scans: string[];
  estimatedMs: number;
}

export type ImpactScope = StepScope & { target: TargetFacts; step: StepInPlan };

export function describeSize(size: TableSize | undefined): string {
  return size
    ? ` (${formatCount(size.rows)} ${size.rows === 1 ? "row" : "rows"}, ${formatBytes(size.totalBytes)})`
    : "";
}

export function sizeFields(size: TableSize | undefined): Pick<Hazard, "size"> {
  return { size: size && { rows: size.rows, bytes: size.totalBytes } };
}

/** Whether the table has rows at this point of the plan. True if that is not known. */
async function holdsRows(
  { model, probe, target }: ImpactScope,
  table: TableShape,
): Promise<boolean> {
  const original = model.start.tables.get(table.id);
  if (!original) return false;
  const rows = model.peek(table);
  if (!model.hasWritten || rows.unknown) return (await target.sizeOf(original))?.rows !== 0;
  return (
    (await probe.rows(model.complete(`SELECT FROM ${rows.name} LIMIT 1`)).catch(() => [[]]))
      .length > 0
  );
}

/** The topmost table that the statement locked, so that a hundred partitions make one hazard. */
function rootOf(table: TableShape, effect: Effect): TableShape {
  const parent = effect.before.tables.get(table.parentId ?? "");
  return parent && effect.locks.has(parent.id) ? rootOf(parent, effect) : table;
}

/**
 * The tables that a new foreign key points at, and that get no new rule themselves. The planner
 * scans them in the rehearsal only because they are empty there, so those scans do not count.
 */
function onlyReferredTo({ before, after }: Effect): Set<string> {
  const rules = [...after.tables.values()]
    .filter((table) => table !== before.tables.get(table.id))
    .map((table) => ({ table, added: newRules(before.tables.get(table.id), table) }));
  const parents = rules.flatMap(({ table, added }) =>
    added.flatMap(({ kind, parentId }) =>
      kind === "foreign" && parentId && parentId !== table.id ? [parentId] : [],
    ),
  );
  return new Set(
    parents.filter((id) => !rules.some(({ table, added }) => table.id === id && added.length > 0)),
  );
}

/** A concurrent refresh blocks only writes, and nobody can write to a materialized view. */
function isConcurrentRefresh({ node }: Effect, table: TableShape, blocks: Lock["blocks"]): boolean {
  return (
    node !== undefined && "RefreshMatViewStmt" in node && table.kind === "m" && blocks === "writes"
  );
}

/** The rows that a write was found to change. */
type Written = { table: TableShape; count: number } | undefined;

/** A table that an effect rewrites or reads whole, and the lock modes held on it meanwhile. */
interface Work {
  /** As it was before the effect. */
  old: TableShape;
  rewritten: boolean;
  modes: string[];
}

async function isMostlyWritten(
  { target }: ImpactScope,
  original: TableShape,
  written: Written,
): Promise<boolean> {
  if (written?.table.id !== original.id) return false;
  const rows = (await target.sizeOf(original))?.rows ?? 0;
  return written.count > WHOLE_TABLE_SHARE * rows;
}

/** The work done on the target's tables. Work on partitions is counted under their root table. */
async function findWork(scope: ImpactScope, effect: Effect, written: Written): Promise<Work[]> {
  const { before, after, locks, scanned } = effect;
  const truncated = truncatedBy(effect);
  const referred = onlyReferredTo(effect);
  const byRoot = new Map<TableShape, Work>();
  for (const old of before.tables.values()) {
    const now = after.tables.get(old.id);
    const original = scope.model.start.tables.get(old.id);
    if (!now || !original || truncated.includes(old)) continue;
    const root = rootOf(old, effect);
    const rewritten = now.file !== old.file;
    // Scans cannot be observed outside a transaction, where a new index is built concurrently.
    const isScanned = scanned
      ? scanned.has(old.id) && !referred.has(root.id)
      : newRules(old, now).length > 0;
    if (!rewritten && !isScanned && !(await isMostlyWritten(scope, original, written))) continue;
    const work = byRoot.get(root) ?? { old: root, rewritten, modes: [] };
    work.rewritten ||= rewritten;
    work.modes.push(...(locks.get(old.id) ?? []));
    byRoot.set(root, work);
  }
  return [...byRoot.values()];
}

function estimateMs(
  { node }: Effect,
  { old, rewritten }: Work,
  now: TableShape,
  size: TableSize | undefined,
): number {
  if (!size) return 0;
  if (rewritten) return size.totalBytes / RATES.rewriteBytesPerMs;
  const newIndexes = newRules(old, now).filter(({ keys, kind }) => keys || kind === "foreign");
  const builds = newIndexes.length + (node && "ReindexStmt" in node ? 1 : 0);
  return size.bytes / RATES.scanBytesPerMs + (builds * size.rows) / RATES.indexRowsPerMs;
}

async function reportBlocking(
  { report, step }: ImpactScope,
  effect: Effect,
  { old, rewritten, modes }: Work,
  now: TableShape,
  size: TableSize | undefined,
): Promise<void> {
  const blocks = blockedBy(strongest(modes));
  if (!rewritten && (blocks === "nothing" || isConcurrentRefresh(effect, now, blocks))) return;
  const subject = `${labelOf(now)}${describeSize(size)}`;
  const lock = effect.node && writesRows(effect.node) ? "a lock from an earlier step" : "a lock";
  const message = rewritten
    ? `Rewrites ${subject}, blocking its reads and writes.`
    : `Reads all of ${subject} under ${lock} that blocks ${blocks}.`;
  const fix = await saferWay(step, effect, old, rewritten);
  report.add(rewritten ? "rewrite" : "blocking-scan", now, message, fix, sizeFields(size));
}

/** Judges the rewrites and scans of one effect by the real sizes of the target's tables. */
export async function judgeWork(
  scope: ImpactScope,
  effect: Effect,
  written: Written,
): Promise<Impact> {
  const impact: Impact = {
    rewrites: [],
    scans: [],
    estimatedMs: (written?.count ?? 0) / RATES.writeRowsPerMs,
  };
  for (const work of await findWork(scope, effect, written)) {
    const now = effect.after.tables.get(work.old.id) ?? work.old;
    (work.rewritten ? impact.rewrites : impact.scans).push(labelOf(now));
    const original = scope.model.start.tables.get(now.id);
    if (!original || !(await holdsRows(scope, now))) continue;
    const size = await scope.target.sizeOf(original);
    impact.estimatedMs += estimateMs(effect, work, now, size);
    await reportBlocking(scope, effect, work, now, size);
  }
  return impact;
}
