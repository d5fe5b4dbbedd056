import { readdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { describe, expect, test } from "vitest";
import { migrationProject } from "../../../../test/support/migrating";

const CONFIG = `import { defineConfig } from "drizzle-kit";
export default defineConfig({ dialect: "postgresql", schema: "./schema.ts", out: "./db/out",
  migrations: { schema: "Books", table: "applied" }, dbCredentials: { url: process.env.DATABASE_URL! } });`;

const schema = (columns, table = "people") => ({
  "schema.ts": `import { index, integer, pgTable, text } from "drizzle-orm/pg-core";
    export const t = pgTable("${table}", { id: integer().primaryKey(), ${columns} }, (t) => [index("by_id").on(t.id)]);`,
});

describe.each(["drizzle-0", "drizzle-1"])("with the real %s", (tool) => {
  async function project() {
    const made = await migrationProject(
      { "drizzle.config.ts": CONFIG, ...schema("name: text()") },
      "",
      tool,
    );
    await made.tool("drizzle-kit generate --name one");
    // Folders are stamped by the second.
    await sleep(1000);
    return {
      ...made,
      kinds: async () => (await made.states()).map((state) => state.replace(/^\d+_/, "")),
    };
  }

  test("each sees as applied what the other applied", async () => {
    const { run, tool: kit, write, kinds, witness } = await project();
    expect((await run("migration apply")).json.applied).toHaveLength(1);
    write(schema("name: text(), a: text()"));
    await kit("drizzle-kit generate --name two");
    expect(await kinds()).toEqual(["one:applied", "two:pending"]);
    // It would fail on the table that exists, if it did not count our row.
    await kit("drizzle-kit migrate");
    expect(await kinds()).toEqual(["one:applied", "two:applied"]);
    expect(await witness.value('SELECT count(*) FROM "Books".applied')).toBe("2");
    expect(await run("db verify")).toMatchObject({ code: 0, json: { drift: [] } });
    expect((await run("migration status")).json).toMatchObject({
      source: "drizzle",
      history: [{ by: expect.any(String) }, { by: null }],
    });
  });

  test("a possible rename is a question, and the answer keeps or drops the data", async () => {
    const { run, tool: kit, write, witness, cwd } = await project();
    await run("migration apply --no-rehearse");
    await witness.rows("INSERT INTO people VALUES (1, 'kept')");
    write(schema("title: text()", "persons"));
    const before = readdirSync(join(cwd, "db/out"));
    expect((await run("migration new rename")).json.error.details.questions).toEqual([
      { from: "public.people", candidates: ["persons"] },
    ]);
    expect(
      (await run("migration new rename --rename people=persons")).json.error.details.questions,
    ).toEqual([{ from: "public.persons.name", candidates: ["title"] }]);
    expect(readdirSync(join(cwd, "db/out"))).toEqual(before);
    expect(
      (await run("migration new rename --rename people=persons --rename name=title")).code,
    ).toBe(0);
    await kit("drizzle-kit migrate");
    expect(await witness.rows("SELECT title FROM persons")).toEqual([["kept"]]);

    write(schema("label: text()", "persons"));
    expect((await run("migration new replace --drop persons.title")).json.sql).toMatch(
      /DROP COLUMN "title"/,
    );
    expect((await run("migration apply --allow all")).json.applied).toHaveLength(1);
    expect(await witness.rows("SELECT label FROM persons")).toEqual([[null]]);
    expect(await kit("drizzle-kit generate")).toMatch(/No schema changes/);
    expect((await run("migration new nothing")).json.id).toBeNull();
  });
});

const journal = (...entries) => ({
  "drizzle/meta/_journal.json": JSON.stringify(
    {
      version: "7",
      dialect: "postgresql",
      entries: entries.map(([tag, when], idx) => ({ idx, tag, when })),
    },
    null,
    1,
  ),
});
const FILES = {
  "drizzle/a.sql": "CREATE TABLE a ()--> statement-breakpoint\nCREATE TABLE a2 ();\n",
  "drizzle/b.sql": "CREATE TABLE b ();\n",
  "drizzle/unlisted.sql": "DROP TABLE b",
};

test("an older journal entry is applied, not skipped, and an edit is noticed", async () => {
  const { run, write, states, tables } = await migrationProject({
    ...FILES,
    ...journal(["b", 2000]),
  });
  await run("migration apply --no-rehearse");
  write({ ...journal(["a", 1000], ["b", 2000]), "drizzle/b.sql": "CREATE TABLE b ();\r\n" });
  expect((await run("migration status")).json.migrations).toEqual([
    { id: "a", state: "pending", outOfOrder: true },
    { id: "b", state: "applied" },
  ]);
  await run("migration apply --no-rehearse");
  expect(await tables()).toEqual(["a", "a2", "b"]);
  write({ "drizzle/b.sql": "-- edited" });
  expect(await states()).toEqual(["a:applied", "b:modified"]);
  await run("migration resolve b --applied");
  write(journal(["b", 2000]));
  expect(await states()).toEqual(["b:applied", expect.stringMatching(/^unknown-\w+:missing$/)]);
});

test("a half-done migration is failed, and stays out of Drizzle's ledger", async () => {
  const { run, states, witness } = await migrationProject({
    "drizzle/a.sql": "CREATE INDEX CONCURRENTLY ON nothing (a)",
    ...journal(["a", 1]),
  });
  await run("migration apply --no-rehearse");
  expect([
    await states(),
    await witness.value("SELECT count(*) FROM drizzle.__drizzle_migrations"),
  ]).toEqual([["a:failed"], "0"]);
});

test("a broken or missing journal is an error with file and line", async () => {
  const { run, write, cwd } = await migrationProject({
    ...FILES,
    "drizzle/meta/0000_snapshot.json": "{}",
  });
  const message = async () => (await run("migration apply")).json.error.message;
  expect(await message()).toContain("_journal.json:1");
  write(journal(["a", 1], ["a", 2]));
  expect(await message()).toContain("_journal.json:12");
  write(journal(["a", 1]));
  rmSync(join(cwd, "drizzle/a.sql"));
  expect(await message()).toContain("_journal.json:7");
  write({ "drizzle/meta/_journal.json": '{\n"entries": [\n<<<<<<< HEAD' });
  expect(await message()).toContain("_journal.json:3");
});

test("the 1.0 layout is a graph, and reads a ledger that 0.x wrote", async () => {
  const folder = (name, prevIds) => ({
    [`out/${name}/migration.sql`]: "SELECT 1",
    [`out/${name}/snapshot.json`]: JSON.stringify({ id: name.slice(-1), prevIds }),
  });
  const { run } = await migrationProject(
    {
      ...folder("20240101000000_a", ["00000000-0000-0000-0000-000000000000"]),
      ...folder("20240102000000_b", ["a"]),
      ...folder("20240103000000_c", ["a"]),
    },
    "CREATE SCHEMA drizzle; CREATE TABLE drizzle.__drizzle_migrations (id serial, hash text, created_at bigint); INSERT INTO drizzle.__drizzle_migrations VALUES (0, encode(sha256('SELECT 1'), 'hex'), 1704067200123)",
  );
  expect((await run("migration apply --dir out --to 20240103000000_c")).json.applied).toEqual([
    "20240103000000_c",
  ]);
  expect((await run("migration status --dir out")).json.pending).toEqual(["20240102000000_b"]);
});
