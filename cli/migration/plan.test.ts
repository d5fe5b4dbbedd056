import { readdirSync } from "node:fs";
import { tmpdir } from "node:os";
import { expect, test } from "vitest";
import { runStudioHere } from "../../test/support/command-here";
import { migrationProject, prismaNextShop, sqlFolder } from "../../test/support/migrating";
import { missingShadow } from "../../test/support/reviewing";

const PEOPLE =
  "CREATE TABLE t (id int PRIMARY KEY, code text); INSERT INTO t VALUES (1, 'private-value')";
const INDEX = "CREATE INDEX ON t (code)";

test("the verdict decides the exit code, and --fail-on can widen that", async () => {
  const { run, write } = await migrationProject(
    sqlFolder({ 1: "ALTER TABLE t ADD a int" }),
    PEOPLE,
  );
  expect(await run("migration plan --fail-on all")).toMatchObject({
    code: 0,
    json: { verdict: "safe" },
  });
  write(sqlFolder({ 2: INDEX }));
  const step = {
    sql: INDEX,
    locks: [{ table: "t", mode: "ShareLock" }],
    hazards: [{ kind: "blocking-scan", table: "t", fix: expect.stringContaining("CONCURRENTLY") }],
  };
  expect(await run("migration plan --fail-on data-loss")).toMatchObject({
    code: 0,
    json: { verdict: "risky", migrations: [{ id: "1" }, { id: "2", steps: [step] }] },
  });
  expect((await run("migration plan --fail-on data-loss,blocking-scan")).code).toBe(1);
  expect((await run("migration plan --fail-on nonsense")).code).toBe(2);
  write(sqlFolder({ 3: "ALTER TABLE t ALTER a SET NOT NULL" }));
  expect(await run("migration plan")).toMatchObject({
    code: 1,
    json: {
      verdict: "will-fail",
      hazards: [{ kind: "will-fail" }, { migration: "2" }, { migration: "3" }],
    },
  });
  write(sqlFolder({ 3: "SELECT 1" }));
  const unrehearsed = await run("migration plan", { SHADOW_DATABASE_URL: missingShadow().shadow });
  expect(unrehearsed).toMatchObject({ code: 0, json: { verdict: "unrehearsed" } });
});

test("apply needs each serious hazard allowed", async () => {
  const { run, states } = await migrationProject(
    sqlFolder({ 1: "CREATE TABLE fine ()", 2: `${INDEX}; TRUNCATE t` }),
    PEOPLE,
  );
  expect((await run("migration apply")).json.error).toMatchObject({
    code: "confirmation_required",
    fix: expect.stringContaining("--allow data-loss,blocking-scan"),
  });
  expect((await run("migration apply --allow blocking-scan")).json.error.details.kinds).toEqual([
    "data-loss",
  ]);
  expect(await states()).toEqual(["1:pending", "2:pending"]);
  expect((await run("migration apply --allow blocking-scan,data-loss")).json.applied).toEqual([
    "1",
    "2",
  ]);
});

test("the Markdown report keeps names as text, and holds no value from the database", async () => {
  const sql =
    'ALTER TABLE t RENAME TO "<img> @all `x`"; ALTER TABLE "<img> @all `x`" ALTER code TYPE int USING code::int; SELECT \'```\'';
  const { cwd } = await migrationProject(sqlFolder({ "1_<b>": sql }), PEOPLE);
  const { code, stdout } = await runStudioHere(["migration", "plan", "--format", "markdown"], {
    cwd,
  });
  expect([code, stdout.split("\n")[0]]).toEqual([1, "## ❌ Migration plan for default: will fail"]);
  expect(stdout).toContain("1 value of");
  expect(stdout).not.toContain("private-value");
  expect(stdout.replace(/^(`{3,})sql\n.*?\n\1$/gms, "")).not.toMatch(/<img|<b>|@all|`x`/);
});

test("a killed plan leaves no scratch server behind", async () => {
  const { spawn } = await migrationProject(sqlFolder({ 1: "SELECT pg_sleep(20)" }));
  const planning = spawn("migration plan", { SHADOW_DATABASE_URL: "" });
  const folders = () =>
    readdirSync(tmpdir()).filter(
      (name) => name.startsWith("sluice-studio-") && name.includes(`-${planning.child.pid}-`),
    );
  await expect
    .poll(() => folders().flatMap((name) => readdirSync(`${tmpdir()}/${name}/data`)))
    .toContain("postmaster.opts");
  planning.child.kill("SIGKILL");
  await expect.poll(folders).toEqual([]);
});

test.each([
  [
    "drizzle",
    {
      "drizzle/a.sql": INDEX,
      "drizzle/meta/_journal.json": '{"entries": [{"idx": 0, "tag": "a", "when": 1}]}',
    },
  ],
  ["prisma", { "prisma/migrations/1_a/migration.sql": INDEX }],
])("a %s project is reviewed", async (source, files) => {
  const { run } = await migrationProject(files, PEOPLE);
  expect((await run("migration plan")).json).toMatchObject({
    source,
    hazards: [{ kind: "blocking-scan" }],
  });
});

test("a Prisma Next project is reviewed through its operations, and those it would skip are skipped", async () => {
  const { run, witness } = await migrationProject(prismaNextShop(), "", "prisma");
  await run("migration apply --no-rehearse --to production");
  await witness.rows(
    "INSERT INTO customer (email, name, fax) VALUES ('a', 'a', '1'); ALTER TABLE product ADD stock int NOT NULL DEFAULT 0",
  );
  expect((await run("migration plan")).json).toMatchObject({
    verdict: "risky",
    hazards: [{ kind: "data-loss", evidence: { count: 1 } }, { kind: "breaks-clients" }],
  });
  expect((await run("migration apply --allow data-loss,breaks-clients")).json.applied).toHaveLength(
    2,
  );
});

test("an expression too deep to review is refused in plain words", async () => {
  const { run } = await migrationProject(
    sqlFolder({ 1: `UPDATE t SET id = ${"1 + ".repeat(3000)}1` }),
    PEOPLE,
  );
  expect(await run("migration plan")).toMatchObject({
    code: 1,
    json: { error: { code: "too_large" } },
  });
});
