// dbmate and Supabase's CLI take turns with the studio on one database.

import { execFile } from "node:child_process";
import { join } from "node:path";
import { promisify } from "node:util";
import { expect, test } from "vitest";
import { cleanEnv } from "../../../../test/support/command";
import { migrationProject } from "../../../../test/support/migrating";

async function withTool(files, setupSql = "") {
  const project = await migrationProject(files, setupSql, "sql-tools");
  const url = new URL(project.witness.url);
  url.searchParams.set("sslmode", "disable");
  const env = cleanEnv({
    DATABASE_URL: url.href,
    DBMATE_NO_DUMP_SCHEMA: "true",
    HOME: project.cwd,
    DO_NOT_TRACK: "1",
    SUPABASE_TELEMETRY_DISABLED: "1",
    SUPABASE_NO_UPDATE_NOTIFIER: "1",
  });
  async function real(line: string) {
    const [name, ...args] = line.replace("URL", url.href).split(" ");
    const command = join(project.cwd, "node_modules/.bin", name);
    const { stdout, stderr } = await promisify(execFile)(command, args, { cwd: project.cwd, env });
    return stdout + stderr;
  }
  return { ...project, real };
}

test("dbmate", async () => {
  const table = (name: string) =>
    `-- migrate:up\nCREATE TABLE ${name} (n int);\n-- migrate:down\nDROP TABLE ${name};\n`;
  const { run, real, write, states, tables } = await withTool({
    "db/migrations/001_a.sql": table("a"),
  });
  expect((await run("migration apply")).code).toBe(0);
  expect(await real("dbmate status")).toContain("[X] 001_a.sql");

  write({
    "db/migrations/002_index.sql":
      "-- migrate:up transaction:false\nCREATE INDEX CONCURRENTLY i ON a (n);\n-- migrate:down transaction:false\nDROP INDEX CONCURRENTLY i;",
  });
  await real("dbmate migrate");
  expect(await states()).toEqual(["001_a:applied", "002_index:applied"]);
  expect((await run("db verify")).json.drift).toEqual([]);
  expect((await run("migration rollback --allow all")).code).toBe(0);
  expect(await real("dbmate status")).toContain("[ ] 002_index.sql");

  write({ "db/migrations/003_blocks.sql": table("b") + table("c") });
  expect((await run("migration apply --allow all")).code).toBe(0);
  await real("dbmate rollback");
  expect(await tables()).toEqual(["a", "schema_migrations"]);
  expect((await states()).at(-1)).toBe("003_blocks:pending");

  write({ "db/migrations/003_blocks.sql": table("b") });
  expect((await run("migration new later")).code).toBe(0);
  await real("dbmate migrate");
  // dbmate keeps no checksum, so the studio still has the one from its own apply.
  expect((await states()).slice(-2)).toEqual(["003_blocks:modified", "004_later:applied"]);
  await run("migration resolve 003_blocks --applied");
  expect(await states()).toContain("003_blocks:applied");
});

test("Supabase", async () => {
  const sql = (name: string) => `-- A comment; with "quotes" and a \\
CREATE TABLE ${name} (id uuid REFERENCES auth.users, note text DEFAULT 'é;');
CREATE FUNCTION ${name}() RETURNS int LANGUAGE plpgsql AS $$ BEGIN RETURN 1; END $$;
/* The end */`;
  const { run, real, write, states, witness } = await withTool(
    {
      "supabase/config.toml": 'project_id = "shop"',
      "supabase/migrations/20240101000000_a.sql": sql("a"),
    },
    "CREATE SCHEMA auth; CREATE TABLE auth.users (id uuid PRIMARY KEY)",
  );
  expect((await run("migration apply --allow all")).code).toBe(0);
  expect(await real("supabase db push --yes --db-url URL")).toMatch(/up to date/);

  write({ "supabase/migrations/20240102000000_b.sql": sql("b") });
  await real("supabase db push --yes --db-url URL");
  expect(await states()).toEqual(["20240101000000_a:applied", "20240102000000_b:applied"]);
  expect((await run("db verify")).json.drift).toEqual([]);
  const [ours, theirs] = await witness.rows(
    "SELECT name, replace(replace(statements::text, ' a(', ' b('), ' a (', ' b (') FROM supabase_migrations.schema_migrations ORDER BY version",
  );
  expect([ours[0], theirs[0]]).toEqual(["a", "b"]);
  expect(ours[1]).toBe(theirs[1]);

  await real("supabase migration repair --yes --status reverted 20240101000000 --db-url URL");
  expect((await states())[0]).toBe("20240101000000_a:pending");
});
