// Hard migrations against PostgreSQL 15. `will-fail`, `rewrite` and `blocking-scan` were measured by
// running them; `data-loss`, and blocking across tables, are model-labelled.
import { existsSync } from "node:fs";
import { afterAll, beforeAll, describe, expect, test, vi } from "vitest";
import type { Findings, HazardKind } from "../../../../contracts/review";
import { changeUrl, query, uniqueName } from "../../../../test/support/database";
import { open } from "../../../../test/support/engine";
import { hazardFixture } from "../../../../test/support/reviewing";
import { startServer } from "../../../../test/support/server";
import { stopScratchServer } from "../../../embedded/scratch-server";

interface Sample {
  name: string;
  /** `app` owns the database. */
  role: string;
  setup: string;
  migration: string;
  hazards: HazardKind[];
}

type Grade = "exact" | "undecided" | "inexact" | "wrongly safe" | "wrongly fails";

const POSTGRES_15 = "/usr/lib/postgresql/15/bin";
const SAMPLES: Sample[] = JSON.parse(hazardFixture("samples.json"));
const LABELS: HazardKind[] = ["will-fail", "data-loss", "rewrite", "blocking-scan"];
const BUDGET = { maxBytes: 256 * 1024 * 1024, timeoutMs: 100_000 };
const MIN_EXACT_WITH_DATA = 92;

let server: Awaited<ReturnType<typeof startServer>>;
/** A review writes nothing, so samples with the same set-up share a database. */
const databases = new Map<string, string>();

async function targetOf({ setup, role }: Sample): Promise<string> {
  let name = databases.get(setup);
  if (!name) {
    name = uniqueName("target");
    await query(server.url("postgres"), `CREATE DATABASE ${name} OWNER app STRATEGY FILE_COPY`);
    await query(server.url(name), setup.replace("database tgt", `database ${name}`));
    databases.set(setup, name);
  }
  const url = server.url(name);
  return role === "postgres" ? url : changeUrl(url, { username: role, password: "secret" });
}

function gradeOf({ hazards: labels }: Sample, findings: Findings): Grade {
  const kinds = new Set(findings.steps.flat().flatMap((step) => step.hazards.map((h) => h.kind)));
  if (kinds.has("will-fail")) return labels.includes("will-fail") ? "exact" : "wrongly fails";
  if (kinds.has("unchecked") || findings.unrehearsedReason) return "undecided";
  if (kinds.has("overwrites") && labels.includes("data-loss")) kinds.add("data-loss");
  if (labels.some((label) => !kinds.has(label))) return "wrongly safe";
  return LABELS.some((kind) => kinds.has(kind) && !labels.includes(kind)) ? "inexact" : "exact";
}

describe.skipIf(!existsSync(POSTGRES_15) && !process.env.CI)("sample migrations", () => {
  beforeAll(async () => {
    vi.stubEnv("SHADOW_DATABASE_URL", "");
    server = await startServer({ binaries: POSTGRES_15, settings: { autovacuum: "off" } });
    await query(
      server.url("postgres"),
      "CREATE ROLE app LOGIN PASSWORD 'secret'; CREATE ROLE limited LOGIN PASSWORD 'secret'; CREATE ROLE other",
    );
  });
  afterAll(async () => {
    vi.unstubAllEnvs();
    await Promise.all([server.stop(), stopScratchServer()]);
  });

  describe.each(["schema", "data"])("%s mode", (mode) => {
    const grades: Grade[] = [];

    test.each(SAMPLES.map((sample) => [sample.name, sample] as const))("%s", async (_, sample) => {
      const script = { id: "1", file: "1.sql", sql: sample.migration, checksum: "" };
      const findings = await open(await targetOf(sample)).reviewer.review([script], {
        ledger: { kind: "studio" },
        oneTransaction: false,
        checkTimeoutMs: 60_000,
        withData: mode === "data" ? BUDGET : undefined,
      });
      const grade = gradeOf(sample, findings);
      grades.push(grade);
      const said = findings.steps.flat().flatMap((step) => step.hazards);
      const account = [
        `${mode}: ${sample.name}: ${grade}, for [${sample.hazards}] ${findings.unrehearsedReason ?? ""}`,
        ...said.map(({ kind, message }) => `  ${kind}: ${message}`),
      ].join("\n");
      if (grade !== "exact") console.info(account);
      expect(grade, account).not.toMatch(/^wrongly/);
    });

    test.runIf(mode === "data")(`at least ${MIN_EXACT_WITH_DATA} are exact`, ({ skip }) => {
      skip(grades.length < SAMPLES.length, "only some of the samples ran");
      const exact = grades.filter((grade) => grade === "exact");
      expect(exact.length).toBeGreaterThanOrEqual(MIN_EXACT_WITH_DATA);
    });
  });
});
