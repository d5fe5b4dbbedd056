import type { Command } from "commander";
import type { LoginVerdict, MaskingReport } from "../contracts/masking";
import { readMasking } from "../server/operations/masking";
import { action } from "./context";
import { styled } from "./output";

const isOpen = (verdicts: LoginVerdict[]): boolean => verdicts.at(-1)?.leaks.length === 0;

function consoleLines(role: string, verdicts: LoginVerdict[]): string[] {
  const subject = `The console of ${role}s`;
  if (isOpen(verdicts)) return [`${subject} runs as the login of ${verdicts.at(-1)?.key}.`];
  if (verdicts.length === 0) return [`${subject} is closed, because this engine has no roles.`];
  return [
    styled("yellow", `${subject} is closed.`),
    ...verdicts.flatMap(({ key, leaks }) => leaks.map((leak) => `  The login of ${key} ${leak}.`)),
  ];
}

function linesOf(report: MaskingReport, key: string): string[] {
  const { database, entries, masked, hidden, warnings, script } = report;
  if (entries.length === 0) return [`${database} has no masked columns.`];
  const logins = Object.entries(report.console);
  const needsLogin = script && !logins.every(([, verdicts]) => isOpen(verdicts));
  return [
    ...masked.map(
      ({ schema, table, columns }) => `masked  ${schema}.${table}: ${columns.join(", ")}`,
    ),
    ...hidden.map(({ schema, table, why }) => `hidden  ${schema}.${table}  ${styled("dim", why)}`),
    ...warnings.map(({ message, why, fix }) => styled("red", `${message} ${why} ${fix}`)),
    "",
    ...logins.flatMap(([role, verdicts]) => consoleLines(role, verdicts)),
    ...(needsLogin
      ? [
          "",
          `Run this as an administrator, and set the login's URL as databases.${database}.${key}:`,
          "",
          script.text,
        ]
      : []),
  ];
}

const masking = action<{ script?: boolean; viewer?: boolean }>(async (context) => {
  const { caller, flags, out } = context;
  const report = await readMasking(caller, { database: context.database(), viewer: flags.viewer });
  const { script, warnings } = report;
  if (flags.script && script) {
    out.result(script, () => [script.text]);
    return true;
  }
  out.result(report, () => linesOf(report, flags.viewer ? "readOnlyUrl" : "maskedUrl"));
  if (flags.script) return false;
  return warnings.length === 0 && (!script || Object.values(report.console).every(isOpen));
});

export function addMaskingCommand(program: Command): void {
  program
    .command("masking")
    .description("show what is masked, and check the login that runs non-admins' queries")
    .option("--script", "print only the commands that create that login")
    .option("--viewer", "make it a login that can only read")
    .action(masking);
}
