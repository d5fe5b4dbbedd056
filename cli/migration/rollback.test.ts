import { rmSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { migrationProject, sqlFolder } from "../../test/support/migrating";

const USERS = {
  "1_users": "CREATE TABLE users (id int PRIMARY KEY)",
  "1_users.down": "DROP TABLE users",
  "2_bio": "ALTER TABLE users ADD bio text",
  "2_bio.down": "ALTER TABLE users DROP bio",
};
const APPLY = "migration apply --no-rehearse";
const ROLLBACK = "migration rollback --no-rehearse";

test("a rollback is reviewed against the data, and bound to its plan", async () => {
  const { run, witness, states, write } = await migrationProject(sqlFolder(USERS));
  await run(APPLY);
  await witness.rows("INSERT INTO users SELECT n, 'hello' FROM generate_series(1, 1204) n");

  const review = (await run("migration rollback --dry-run --schema-only")).json;
  expect(review).toMatchObject({ direction: "down", migrations: [{ id: "2_bio" }] });
  expect(review.hazards[0]).toMatchObject({ kind: "data-loss", evidence: { count: 1204 } });
  expect((await run("migration rollback --schema-only")).json.error.details.kinds).toContain(
    "data-loss",
  );
  expect((await run(`${APPLY} --plan ${review.id}`)).json.error.code).toBe("plan_changed");
  expect((await run(`${ROLLBACK} --read-only`)).json.error.code).toBe("read_only");
  write(sqlFolder({ "2_bio.down": "DROP TABLE users" }));
  expect((await run(`${ROLLBACK} --plan ${review.id}`)).json.error.code).toBe("plan_changed");
  expect(await states()).toEqual(["1_users:applied", "2_bio:applied"]);

  write(sqlFolder(USERS));
  const done = await run(`migration rollback --plan ${review.id} --allow all --schema-only`);
  expect(done).toMatchObject({ code: 0, json: { rolledBack: ["2_bio"] } });
  expect(await witness.rows("SELECT * FROM users WHERE id = 1")).toHaveProperty("0.length", 1);
  expect((await run(`${ROLLBACK} --to 2_bio`)).json.error.why).toContain("not applied");
  expect((await run(`${ROLLBACK} --to sha256:empty`)).json.rolledBack).toEqual(["1_users"]);
  expect(await run(ROLLBACK)).toMatchObject({ code: 0, json: { rolledBack: [] } });
});

test("each way of writing a down is found, and a doubtful one is refused by name", async () => {
  const { run, write, tables, cwd } = await migrationProject(
    sqlFolder({
      "1_a": "-- Up\nCREATE TABLE a ();\n-- Down\nDROP TABLE a;",
      "2_b_up": "CREATE TABLE b ()",
      "2_b_down": "DROP TABLE b",
      "3_c": "CREATE TABLE c ()",
      "3_c.down": "-- to do\n/* DROP TABLE c */",
      "4_d": "SELECT 1",
    }),
  );
  await run(APPLY);
  const refusal = async () => (await run(`${ROLLBACK} --to sha256:empty`)).json.error;
  expect(await refusal()).toMatchObject({
    message: expect.stringMatching(/^4_d, 3_c cannot be rolled back/),
    why: expect.stringContaining("3_c.down.sql has no SQL"),
  });
  write(sqlFolder({ "4_d.down": "-- nothing to undo", "3_c.undo": "DROP TABLE c" }));
  expect((await refusal()).why).toContain("3_c.down.sql or 3_c.undo.sql");
  rmSync(join(cwd, "migrations/3_c.down.sql"));
  rmSync(join(cwd, "migrations/4_d.sql"));
  expect((await run(`${ROLLBACK} --allow missing`)).json.error.why).toMatch(/^4_d .* missing/);
  expect(await tables()).toEqual(["a", "b", "c"]);

  write(sqlFolder({ "4_d": "SELECT 1" }));
  expect((await run(`${ROLLBACK} --to sha256:empty`)).json.rolledBack).toHaveLength(4);
  expect(await tables()).toEqual([]);
});

test("a down that fails partway is recorded as failed, until it is resolved", async () => {
  const { run, states, write } = await migrationProject(
    sqlFolder({
      "1_a": "CREATE TABLE a (n int); CREATE INDEX a_n ON a (n)",
      "1_a.down": "DROP INDEX CONCURRENTLY a_n;\nDROP TABLE nothing",
      "2_b": "CREATE TABLE b ()",
      "2_b.down": "DROP TABLE b",
    }),
  );
  await run(APPLY);
  const { code, json } = await run(`${ROLLBACK} --to sha256:empty`);
  expect({ code, rolledBack: json.rolledBack }).toEqual({ code: 1, rolledBack: ["2_b"] });
  expect(json.error.message).toMatch(/^The rollback of 1_a failed at .*1_a.down.sql:2/);
  expect(await states()).toEqual(["1_a:failed", "2_b:pending"]);
  for (const line of [ROLLBACK, APPLY])
    expect((await run(line)).json.error.why).toContain("Its rollback failed partway");

  await run("migration resolve 1_a --applied");
  write(sqlFolder({ "1_a.down": "DROP TABLE a; VACUUM pg_am" }));
  expect((await run(ROLLBACK)).json.rolledBack).toEqual(["1_a"]);
  expect(await states()).toEqual(["1_a:pending", "2_b:pending"]);
});

test("Prisma Migrate's down.sql rolls back, and the migration can be applied again", async () => {
  const { run, tables } = await migrationProject({
    "prisma/migrations/1_a/migration.sql": "CREATE TABLE a ()",
    "prisma/migrations/1_a/down.sql": "DROP TABLE a",
  });
  await run(APPLY);
  expect((await run(ROLLBACK)).json.rolledBack).toEqual(["1_a"]);
  expect(await tables()).toEqual(["_prisma_migrations"]);
  expect((await run(APPLY)).json.applied).toEqual(["1_a"]);
});

test("a plan's review says whether its downs bring the schema back", async () => {
  const { run, write } = await migrationProject(sqlFolder(USERS));
  await run(`${APPLY} --to 1_users`);
  async function roundTripWith(down: string) {
    write(sqlFolder({ "2_bio.down": down }));
    return (await run("migration plan --schema-only")).json.roundTrip;
  }
  expect(await roundTripWith("ALTER TABLE users DROP bio")).toMatchObject({ outcome: "restored" });
  expect(await roundTripWith("SELECT 1")).toMatchObject({
    outcome: "differs",
    changes: [{ object: "public.users.bio", change: "added" }],
  });
  expect(await roundTripWith("ALTER TABLE users DROP oops")).toMatchObject({
    outcome: "fails",
    reason: expect.stringContaining("2_bio.down.sql"),
  });
  expect(await roundTripWith("-- later")).toMatchObject({ outcome: "no-down" });
});

test("migration new drafts the down file too, with its renames reversed", async () => {
  const { run, read, witness } = await migrationProject({
    ...sqlFolder({ "1_a": "CREATE TABLE a (x int); INSERT INTO a VALUES (7)" }),
    "schema.sql": "CREATE TABLE b (y int); CREATE INDEX ON b (y)",
  });
  const { down } = (await run("migration new next --rename a=b --rename x=y")).json;
  expect(read("migrations/2_next.down.sql")).toBe(down.sql);
  await run(APPLY);
  expect((await run(ROLLBACK)).json.rolledBack).toEqual(["2_next"]);
  expect(await witness.rows("SELECT x::text FROM a")).toEqual([["7"]]);
  expect((await run("db verify")).json.drift).toEqual([]);
});

test("a baseline refuses a database that lacks part of the history, and warns of extras", async () => {
  const { run, states } = await migrationProject(
    sqlFolder(USERS),
    `${USERS["1_users"]}; CREATE TABLE notes ()`,
  );
  expect((await run("migration status")).json.mayNeedBaseline).toBe(true);
  expect((await run("migration baseline --to head")).json.error).toMatchObject({
    code: "confirmation_required",
    why: expect.stringMatching(/^column public.users.bio is missing/),
  });
  expect((await run("migration baseline --to 1_users --dry-run")).json.recorded).toHaveLength(1);
  expect((await run("migration baseline --to 1_users --read-only")).code).not.toBe(0);
  expect(await states()).toEqual(["1_users:pending", "2_bio:pending"]);

  expect((await run("migration baseline --to 1_users")).json).toMatchObject({
    recorded: ["1_users"],
    warnings: [{ why: expect.stringContaining("table public.notes is extra") }],
  });
  expect((await run("migration baseline --to head --allow drift")).json.recorded).toEqual([
    "2_bio",
  ]);
});
