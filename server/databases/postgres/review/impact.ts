import type { Hazard, Lock } from "../../../../contracts/review";
import { formatBytes, formatCount } from "../../../../lib/format";
import { writesRows } from "../scratch/replay";
import { quoteTable } from "../sql";
import { newRules, truncatedBy } from "./data/ddl";
import type { StepScope } from "./data/scope";
import { adviceAgainstBreaking } from "./fixes/advice";
import { type StepInPlan, saferWay } from "./fixes/alternatives";
import { blockedBy, strongest } from "./lock-modes";
import type { Effect } from "./rehearsal/observe";
import { type ColumnShape, labelOf, type TableShape } from "./rehearsal/shapes";
import type { TableSize, TargetFacts } from "./target-facts";

/**
 * Round figures for ordinary cloud hardware. They rank hazards; they do not predict a stopwatch.
 */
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

/** Whether the table has rows at this point of the plan. In doubt it has. */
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
 * Scans of the tables that a new foreign key points at are the planner's choice on empty tables.
 * The referring table is the one that counts.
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

/** Its lock keeps out only writes, and a materialized view takes none. */
function isConcurrentRefresh({ node }: Effect, table: TableShape, blocks: Lock["blocks"]): boolean {
  return (
    node !== undefined && "RefreshMatViewStmt" in node && table.kind === "m" && blocks === "writes"
  );
}

/**
 * Judges the rewrites and scans of one effect by the target's real sizes. `written` is what a write
 * was found to change.
 */
export async function judgeWork(
  scope: ImpactScope,
  effect: Effect,
  written: { table: TableShape; count: number } | undefined,
): Promise<Impact> {
  const { model, target, report } = scope;
  const { before, after, node, locks } = effect;
  const impact: Impact = {
    rewrites: [],
    scans: [],
    estimatedMs: (written?.count ?? 0) / RATES.writeRowsPerMs,
  };
  const truncated = truncatedBy(effect);
  const referred = onlyReferredTo(effect);
  const work = new Map<TableShape, { rewritten: boolean; modes: string[] }>();
  for (const old of before.tables.values()) {
    const [now, original] = [after.tables.get(old.id), model.start.tables.get(old.id)];
    if (!now || !original || truncated.includes(old)) continue;
    const rewritten = now.file !== old.file;
    const isMostlyWritten =
      written?.table.id === old.id &&
      written.count > WHOLE_TABLE_SHARE * ((await target.sizeOf(original))?.rows ?? 0);
    const isBuiltConcurrently = effect.scanned === undefined && newRules(old, now).length > 0;
    const root = rootOf(old, effect);
    if (
      !rewritten &&
      !isMostlyWritten &&
      !isBuiltConcurrently &&
      (!effect.scanned?.has(old.id) || referred.has(root.id))
    )
      continue;
    work.set(root, {
      rewritten: rewritten || (work.get(root)?.rewritten ?? false),
      modes: [...(work.get(root)?.modes ?? []), ...(locks.get(old.id) ?? [])],
    });
  }

  for (const [old, { rewritten, modes }] of work) {
    const now = after.tables.get(old.id) ?? old;
    const label = labelOf(now);
    (rewritten ? impact.rewrites : impact.scans).push(label);
    const original = model.start.tables.get(old.id);
    if (!original || !(await holdsRows(scope, now))) continue;
    const size = await target.sizeOf(original);
    const builds =
      newRules(old, now).filter(({ keys, kind }) => keys || kind === "foreign").length +
      Number(node !== undefined && "ReindexStmt" in node);
    impact.estimatedMs += rewritten
      ? (size?.totalBytes ?? 0) / RATES.rewriteBytesPerMs
      : (size?.bytes ?? 0) / RATES.scanBytesPerMs +
        (builds * (size?.rows ?? 0)) / RATES.indexRowsPerMs;
    const blocks = blockedBy(strongest(modes));
    if (rewritten) {
      const fix = await saferWay(scope.step, effect, old, true);
      report.add(
        "rewrite",
        now,
        `Rewrites ${label}${describeSize(size)}, blocking its reads and writes.`,
        fix,
        sizeFields(size),
      );
    } else if (blocks !== "nothing" && !isConcurrentRefresh(effect, now, blocks)) {
      const why = node && writesRows(node) ? "a lock from an earlier step" : "a lock";
      report.add(
        "blocking-scan",
        now,
        `Reads all of ${label}${describeSize(size)} under ${why} that blocks ${blocks}.`,
        await saferWay(scope.step, effect, old, false),
        sizeFields(size),
      );
    }
  }
  return impact;
}

/**
 * Reports the tables, views and columns of the target that an effect drops or renames, and that are
 * not back under that name by the plan's end.
 */
export async function judgeClients(
  scope: ImpactScope,
  { before, after }: Effect,
  end: Effect["after"],
): Promise<void> {
  const { model, target, report } = scope;
  for (const old of before.tables.values()) {
    const [now, original] = [after.tables.get(old.id), model.start.tables.get(old.id)];
    if (!original || now === old || old.parentId) continue;
    const successor = [...end.tables.values()].find(
      (table) => labelOf(table) === labelOf(original),
    );
    const lost: { column?: ColumnShape; newName: string | undefined }[] = [];
    if (!now || labelOf(now) !== labelOf(old)) {
      if (!successor && labelOf(old) === labelOf(original))
        lost.push({ newName: now && quoteTable(now) });
    } else {
      for (const column of old.columns.filter(({ number, name }) =>
        original.columns.some((other) => other.number === number && other.name === name),
      )) {
        const newName = now.columns.find(({ number }) => number === column.number)?.name;
        if (
          newName !== column.name &&
          successor &&
          !successor.columns.some(({ name }) => name === column.name)
        )
          lost.push({ column, newName });
      }
    }
    for (const { column, newName } of lost) {
      const [queries, size] = await Promise.all([
        target.queriesUsing(original, column?.name),
        target.sizeOf(original),
      ]);
      if (queries.length === 0 && size?.rows === 0) continue;
      const subject = `${labelOf(old)}${column ? `.${column.name}` : ""}`;
      const users = queries.length
        ? `${queries.length === 1 ? "A recent query uses" : "Recent queries use"} it.`
        : "Running code that uses it will fail.";
      report.add(
        "breaks-clients",
        old,
        `${newName ? "Renames" : "Drops"} ${subject}. ${users}`,
        adviceAgainstBreaking(old, column, newName),
        { queries, ...sizeFields(size) },
      );
    }
  }
}
