import { plural } from "../../lib/format";
import type { MigrationState, MigrationStatus, StatusReport, Target } from "../../server/types";
import { styled } from "../output";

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

function statusLine({ id, state, outOfOrder, offPath, running }: MigrationStatus, refs: StatusReport["refs"]): string {
  const names = Object.keys(refs).filter((name) => refs[name] === id);
  const notes = [
    outOfOrder && "out of order",
    offPath && "on another path",
    running && "being applied",
    names.length > 0 && `← ${names.join(", ")}`,
  ].filter(Boolean);
  return `  ${styled(STATE_STYLES[state], state.padEnd(8))}  ${id}${notes.length ? `  ${styled("dim", notes.join("  "))}` : ""}`;
}

export function statusLines(report: StatusReport): string[] {
  const { database, source, dir, migrations, refs, pending, target, offGraph, error } = report;
  const summary = pending.length
    ? `${plural(pending.length, "migration")} to reach ${targetName(target)}.`
    : `Nothing to apply to reach ${targetName(target)}.`;
  return [
    `${styled("bold", database)} ${styled("dim", `(${source}: ${dir})`)}`,
    ...migrations.map((migration) => statusLine(migration, refs)),
    ...Object.entries(refs)
      .filter(([, node]) => !migrations.some(({ id }) => id === node))
      .map(([name, node]) => styled("dim", `  ref ${name} → ${node}`)),
    ...(offGraph ? [styled("yellow", `The database stands at ${offGraph}, which is not in this history.`)] : []),
    ...(error ? [] : [summary]),
  ];
}
