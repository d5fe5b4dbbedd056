import { expect, test } from "vitest";
import { runStudioHere } from "../test/support/command-here";
import { createDatabase } from "../test/support/database";
import { createProject, writeFiles } from "../test/support/project";

test("health follows a project through pending, sound, ahead of its ref, drifted and failed", async () => {
  const witness = await createDatabase();
  const cwd = createProject({
    "studio.config.json": JSON.stringify({
      databases: { live: { url: witness.url, ref: "live" } },
    }),
    "migrations/1_a.sql": "CREATE TABLE a (id int PRIMARY KEY)",
    "migrations/2_b.sql": "CREATE TABLE b (id int PRIMARY KEY)",
    "migrations/refs.json": '{ "live": "1_a" }',
  });
  const env = { SHADOW_DATABASE_URL: process.env.SLUICE_TEST_SERVER };
  const studio = (words: string) => runStudioHere(words.split(" "), { cwd, env });
  const health = async (only = "migrations,ref,drift") => {
    const { code, json } = await studio(`health --json --only ${only}`);
    return [
      code,
      ...json.checks.map(({ status, findings }) =>
        [status, ...findings.map(({ object }) => object)].join(" "),
      ),
    ];
  };
  expect(await health("migrations,ref")).toEqual([0, "warn 1_a", "warn live"]);
  expect((await studio("health --strict --only ref")).code).toBe(1);
  await studio("migration apply --no-rehearse");
  expect(await health()).toEqual([0, "ok", "ok", "ok"]);
  await studio("migration apply --no-rehearse --to 2_b");
  await witness.rows("CREATE TABLE by_hand ()");
  expect(await health()).toEqual([1, "ok", "warn live", "fail public.by_hand"]);

  writeFiles(cwd, { "migrations/3_c.sql": "CREATE INDEX CONCURRENTLY ON a (id); SELECT 1 / 0" });
  await studio("migration apply --no-rehearse --to 3_c");
  const { code, stdout } = await studio("health --only migrations,missing-keys");
  expect(code).toBe(1);
  expect(stdout).toContain("studio migration resolve 3_c --rolled-back --db live");
  expect(stdout).toContain("ALTER TABLE public.by_hand ADD COLUMN id");
  expect(stdout).toContain("live: 1 failing, 1 with warnings, 0 ok, 0 skipped.");
  expect((await studio("health --only nope")).code).toBe(2);
});
