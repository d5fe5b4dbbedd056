import type { Database } from "../../contracts/engine";
import { COMMENT_MARKS, type Finding, type HealthCheck } from "../../contracts/health";
import type { LoginVerdict, MaskingReport, NewLogin } from "../../contracts/masking";
import { plural } from "../../lib/format";
import { toErrorBody } from "../base/errors";
import { describeVerdict, judgeLogins, keyToSet, PASSWORD_PLACEHOLDER } from "./login";
import { readMask } from "./mask";

export async function reportMasking(
  database: Database,
  login: NewLogin,
  signal?: AbortSignal,
): Promise<MaskingReport> {
  const { name, masked: entries = [], maskedUrl } = database.settings;
  const nothing = { masked: [], hidden: [], warnings: [], script: null };
  if (entries.length === 0)
    return { database: name, entries, ...nothing, console: { viewer: [], editor: [] } };
  const mask = await readMask(database, signal);
  // A login that does not exist yet must not withhold the commands that create it.
  const judge = (isViewer: boolean): Promise<LoginVerdict[]> =>
    judgeLogins(database, mask, isViewer, signal).catch((error: unknown) => {
      const isReader = !maskedUrl || (isViewer && database.settings.readOnlyUrl);
      const leaks = [`could not be checked: ${toErrorBody(error).message.replace(/\.$/, "")}`];
      return [{ key: isReader ? "readOnlyUrl" : "maskedUrl", leaks }];
    });
  return {
    database: name,
    entries,
    masked: mask.tables
      .filter(({ masked, whyHidden }) => masked.length > 0 && !whyHidden)
      .map(({ schema, table, masked }) => ({ schema, table, columns: masked })),
    hidden: mask.tables.flatMap(({ schema, table, whyHidden: why }) =>
      why ? [{ schema, table, why }] : [],
    ),
    warnings: mask.warnings,
    console: { viewer: await judge(true), editor: await judge(false) },
    script: (await database.masking.logins?.script(mask, login, signal)) ?? null,
  };
}

function loginFindings(report: MaskingReport, mark: string): Finding[] {
  return Object.entries(report.console)
    .filter(([, verdicts]) => verdicts.length > 0 && verdicts.every(({ leaks }) => leaks.length))
    .map(([role, verdicts]) => {
      const key = keyToSet(verdicts);
      const advice =
        key === "maskedUrl"
          ? `${mark} Run this as an administrator, and set the login's URL as maskedUrl.\n${report.script?.text}`
          : `${mark} "studio masking --viewer" gives the commands for a login to set as ${key}.`;
      return {
        // A login that was made for this, and no longer holds, is a fault.
        severity: verdicts[0]?.key === "maskedUrl" ? "fail" : "warn",
        object: `The console of ${role}s`,
        message: `It is closed. ${verdicts.map(describeVerdict).join(" ")}`,
        fix: advice,
      };
    });
}

/** The sampler repeats it, so a rename or a new grant raises an alert. */
export function maskingChecks(database: Database): HealthCheck[] {
  if (!database.settings.masked?.length) return [];
  const mark = COMMENT_MARKS[database.capabilities.language];
  return [
    {
      id: "masking",
      title: "Masked columns",
      group: "schema",
      async run() {
        const own = database.mask?.own ?? database;
        const report = await reportMasking(own, { password: PASSWORD_PLACEHOLDER, writes: true });
        const stale = report.warnings.map(
          ({ message, why, fix }): Finding => ({
            severity: "fail",
            object: "masked",
            message: `${message} ${why}`,
            fix: `${mark} ${fix}`,
          }),
        );
        const count = report.masked.flatMap(({ columns }) => columns).length;
        const { column, table } = database.capabilities.nouns;
        return {
          findings: [...stale, ...loginFindings(report, mark)],
          summary: `${plural(count, column)} masked, and ${plural(report.hidden.length, table)} hidden.`,
        };
      },
    },
  ];
}
