import type { StatusReport } from "../../contracts/migration-reports";
import type {
  MigrationState,
  MigrationStatus,
  Plan,
  Target,
  Warning,
} from "../../contracts/migrations";
import { plural } from "../../lib/format";
import { type Output, styled } from "../output";

const STATE_STYLES = {
  applied: "green",
  pending: "cyan",
  failed: "red",
  modified: "yellow",
  missing: "yellow",
} as const satisfies Record<MigrationState, string>;

export function targetName(target: Target | null): string {
  return target?.ref ? `${target.ref} (${target.node})` : (target?.node ?? "the head");
}

const BASELINE_PROMPT: Warning = {
  message: "The database has tables, but no migration is recorded as applied.",
  why: "If some of these migrations have run here already, an apply would run them again.",
  fix: 'Record them with "studio migration baseline --to ID", naming the last one that has run.',
};

/** With --json they are inside the result already. */
export function printWarnings(
  out: Output,
  { warnings = [], mayNeedBaseline }: Pick<Plan, "warnings" | "mayNeedBaseline">,
): void {
  if (out.flags.json) return;
  for (const { message, why, fix } of [...warnings, ...(mayNeedBaseline ? [BASELINE_PROMPT] : [])])
    out.progress(`${styled("yellow", "Warning:")} ${message}\n  Why: ${why}\n  Fix: ${fix}`);
}

function summaryOf({ pending, target, readOnlyReason }: StatusReport): string {
  if (pending.length === 0) return `Nothing to apply to reach ${targetName(target)}.`;
  const count = plural(pending.length, "migration");
  if (readOnlyReason) return `It lacks ${count}. ${readOnlyReason.why} ${readOnlyReason.fix}`;
  return `${count} to reach ${targetName(target)}.`;
}

function statusLine(
  { id, state, outOfOrder, offPath, running, recordedBy, fromRequest }: MigrationStatus,
  refs: StatusReport["refs"],
): string {
  const names = Object.keys(refs).filter((name) => refs[name] === id);
  const notes = [
    outOfOrder && "out of order",
    offPath && "on another path",
    running && "being applied",
    fromRequest && `from request #${fromRequest}`,
    recordedBy &&
      `${recordedBy.unfinished ? "failed or undone in" : "applied by"} ${recordedBy.tool}`,
    names.length > 0 && `← ${names.join(", ")}`,
  ].filter(Boolean);
  return `  ${styled(STATE_STYLES[state], state.padEnd(8))}  ${id}${notes.length ? `  ${styled("dim", notes.join("  "))}` : ""}`;
}

export function statusLines(report: StatusReport): string[] {
  const { database, source, dir, migrations, refs, offGraph, error } = report;
  return [
    `${styled("bold", database)} ${styled("dim", `(${source}: ${dir})`)}`,
    ...migrations.map((migration) => statusLine(migration, refs)),
    ...Object.entries(refs)
      .filter(([, node]) => !migrations.some(({ id }) => id === node))
      .map(([name, node]) => styled("dim", `  ref ${name} → ${node}`)),
    ...(offGraph
      ? [styled("yellow", `The database stands at ${offGraph}, which is not in this history.`)]
      : []),
    ...(error ? [] : [summaryOf(report)]),
  ];
}
