import type { Lock } from "../../../../contracts/review";

/** Weakest first. */
const MODES = [
  "AccessShare",
  "RowShare",
  "RowExclusive",
  "ShareUpdateExclusive",
  "Share",
  "ShareRowExclusive",
  "Exclusive",
  "AccessExclusive",
].map((mode) => `${mode}Lock`);

/** For each mode, a mark for every mode it conflicts with, in the order above. */
const CONFLICTS = [
  ".......x",
  "......xx",
  "....xxxx",
  "...xxxxx",
  "..xx.xxx",
  "..xxxxxx",
  ".xxxxxxx",
  "xxxxxxxx",
];

export function conflicts(a: string, b: string): boolean {
  return CONFLICTS[MODES.indexOf(a)]?.[MODES.indexOf(b)] === "x";
}

export function strongest(modes: string[]): string | undefined {
  return MODES.findLast((mode) => modes.includes(mode));
}

export function blockedBy(mode: string | undefined): Lock["blocks"] {
  if (mode === undefined || !conflicts(mode, "RowExclusiveLock")) return "nothing";
  return conflicts(mode, "AccessShareLock") ? "reads and writes" : "writes";
}
