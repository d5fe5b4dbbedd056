import type { Command } from "commander";
import type { CheckResult } from "../contracts/health";
import { checkHealth } from "../server/operations/health";
import { action, reachable } from "./context";
import { styled } from "./output";

const MARKS = {
  ok: styled("green", "ok     "),
  warn: styled("yellow", "warn   "),
  fail: styled("red", "fail   "),
  skipped: styled("dim", "skipped"),
};

const SHOWN_FINDINGS = 10;

const indented = (text: string, depth: number): string => text.replace(/^/gm, " ".repeat(depth));

function linesOf(
  { title, status, summary, findings, omitted }: CheckResult,
  all: boolean,
): string[] {
  const shown = all ? findings : findings.slice(0, SHOWN_FINDINGS);
  const more = findings.length - shown.length + omitted;
  return [
    `${MARKS[status]} ${styled("bold", title)}  ${styled("dim", summary)}`.trimEnd(),
    ...shown.flatMap(({ object, message, query, fix, statement, index: suggested }, index) => [
      ...(status === "skipped" ? [] : [indented(`${object}: ${message}`, 8)]),
      ...(query ? [styled("dim", indented(query, 10))] : []),
      // Consecutive findings with the same fix print it once.
      ...(fix === shown[index + 1]?.fix ? [] : [styled("cyan", indented(fix, 10))]),
      ...(suggested
        ? [indented(`To draft it: studio statements --draft ${suggested} -- ${statement}`, 10)]
        : []),
    ]),
    ...(more ? [indented(`… and ${more} more${all ? "" : " (--verbose)"}`, 8)] : []),
  ];
}

const health = action<{ only?: string; strict?: boolean }>(async (context) => {
  const { caller, flags, out } = context;
  const database = context.database();
  // An unreachable database is reported as a finding, not as an error.
  await reachable(context).catch(() => undefined);
  const report = await checkHealth(caller, { database, only: flags.only });
  const count = (status: CheckResult["status"]): number =>
    report.checks.filter((check) => check.status === status).length;
  out.result(report, () => [
    ...report.checks.flatMap((check) => linesOf(check, flags.verbose ?? false)),
    "",
    `${database}: ${count("fail")} failing, ${count("warn")} with warnings, ${count("ok")} ok, ${count("skipped")} skipped.`,
  ]);
  return count("fail") + (flags.strict ? count("warn") : 0) === 0;
});

export function addHealthCommand(program: Command): void {
  program
    .command("health")
    .description("run the health checks")
    .option("--only <ids>", "only these checks, separated by commas")
    .option("--strict", "exit 1 on warnings too")
    .action(health);
}
