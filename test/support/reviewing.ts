import { readFileSync } from "node:fs";
import { join } from "node:path";
import { changeUrl } from "./database";
import { open } from "./engine";
import { packageRoot } from "./server";

export const hazardFixture = (name: string) =>
  readFileSync(join(packageRoot, "test/fixtures/hazards", name), "utf8");

/** Options for a review that cannot be rehearsed. */
export const missingShadow = () => ({
  shadow: changeUrl(process.env.SLUICE_TEST_SERVER, { pathname: "no_such_thing" }),
});

const MEASURED_KINDS = ["will-fail", "data-loss", "rewrite", "blocking-scan"];

/** Reviews migrations in this process, with the shared server as the shadow. */
export async function review(
  url: string,
  sql: string | string[],
  { shadow = process.env.SLUICE_TEST_SERVER, ...options }: Record<string, unknown> = {},
) {
  process.env.SHADOW_DATABASE_URL = String(shadow);
  const scripts = [sql]
    .flat()
    .map((text, index) => ({ id: String(index), file: `${index}.sql`, sql: text, checksum: "" }));
  const findings = await open(url)
    .reviewer.review(scripts, {
      ledger: { kind: "studio" },
      oneTransaction: false,
      checkTimeoutMs: 20_000,
      ...options,
    })
    .finally(() => {
      process.env.SHADOW_DATABASE_URL = process.env.SLUICE_TEST_SERVER;
    });
  const hazards = findings.steps.flat().flatMap((step) => step.hazards);
  const kinds = [...new Set(hazards.map(({ kind }) => kind))]
    .filter((kind) => [...MEASURED_KINDS, "unchecked"].includes(kind))
    .sort();
  return { ...findings, hazards, kinds };
}

/** Whether a fix is more than advice in comments. */
export const holdsSql = (fix: string) => /^(?!--)./m.test(fix);

const RUN_OPTIONS = { by: "test", lockTimeoutMs: 5000, lockRetries: 0, report: () => undefined };

/**
 * Runs SQL through the script runner, in this process. With an `id` it is recorded in the ledger.
 */
export function runScript(url: string, sql: string, id?: string) {
  const script = { id: id ?? "script", file: "script.sql", sql, checksum: "" };
  return open(url).migrations.withLock({ kind: "studio" }, RUN_OPTIONS, (migrator) =>
    id ? migrator.apply(script) : migrator.runUnrecorded(script),
  );
}

export const DATA_BUDGET = { maxBytes: 256 * 1024 * 1024, timeoutMs: 100_000 };

export function reviewWithData(url: string, sql: string | string[], options = {}) {
  return review(url, sql, { withData: DATA_BUDGET, ...options });
}
