import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { runStudioHere } from "../test/support/command-here";
import { createDatabase } from "../test/support/database";
import { createProject } from "../test/support/project";
import { createSqlite } from "../test/support/sqlite";

function queryOn(url, more = {}) {
  const cwd = createProject({
    "studio.config.mjs": `export default ${JSON.stringify({ databases: { main: { url, ...more } } })}`,
  });
  return (sql, ...flags) => {
    writeFileSync(join(cwd, "a.sql"), sql);
    return runStudioHere(["query", "a.sql", ...flags], { cwd });
  };
}

const rowsOf = ({ stdout }) => JSON.parse(stdout).results.at(-1).rows;

test("a script is committed whole or not at all, and an error names its line", async () => {
  const query = queryOn((await createDatabase()).url);
  const made = await query(
    "CREATE TABLE t (n int8 PRIMARY KEY);\nINSERT INTO t VALUES (:n)",
    "--param",
    "n=9007199254740993",
  );
  expect(made).toMatchObject({ code: 0, stdout: "CREATE TABLE\nINSERT: 1 row\nCommitted.\n" });

  const failed = await query("DELETE FROM t;\r\n\r\nSELECT\r\n  missing FROM t", "--json");
  expect(failed.code).toBe(1);
  expect(JSON.parse(failed.stdout).error).toMatchObject({
    message: expect.stringMatching(/^a\.sql:4: /),
    details: { line: 4 },
  });
  const open = await query("BEGIN; DELETE FROM t");
  expect(open).toMatchObject({ code: 1, stderr: expect.stringContaining("never ends it") });
  expect((await query("DELETE FROM t", "--read-only")).code).toBe(1);
  expect((await query("DELETE FROM t", "--allow", "all")).code).toBe(2);

  const read = Buffer.from(
    "\uFEFFSELECT n, NULL AS a, 'NULL' AS b, E'é\\n' AS c FROM t",
    "utf16le",
  );
  expect(rowsOf(await query(read, "--json"))).toEqual([["9007199254740993", null, "NULL", "é\n"]]);
  expect((await query(read)).stdout).toContain(
    '9007199254740993 | NULL | "NULL" | "é\\n"\n(1 row)',
  );
  expect((await query(Buffer.from("\nSELECT 'é'", "latin1"))).stderr).toContain(
    "a.sql:2 is not valid",
  );
  expect(rowsOf(await query("SHOW search_path", "--set", "search_path=public", "--json"))).toEqual([
    ["public"],
  ]);
});

test("a protected database is read freely, and written to with its name", async () => {
  const query = queryOn(createSqlite("CREATE TABLE t (n)").url, { protected: true });
  expect((await query("INSERT INTO t VALUES (1)")).stderr).toContain("--confirm main");
  expect((await query("DELETE FROM t -- one\rWHERE n = 1")).stderr).toContain("CR alone");
  expect((await query("INSERT INTO t VALUES (2)", "--confirm", "main")).code).toBe(0);
  expect(rowsOf(await query("SELECT n FROM t", "--json"))).toEqual([["2"]]);
});

test("a whole dump of SQLite loads, with children before their parents, or not at all", async () => {
  const query = queryOn(createSqlite("CREATE TABLE kept (n)").url);
  const dump = (more) => `PRAGMA foreign_keys=OFF;
BEGIN TRANSACTION;
CREATE TABLE child (id INTEGER PRIMARY KEY AUTOINCREMENT, up REFERENCES parent);
INSERT INTO child VALUES(1,7);
CREATE TABLE parent (id INTEGER PRIMARY KEY);
INSERT INTO parent VALUES(7);
DELETE FROM sqlite_sequence;
INSERT INTO sqlite_sequence VALUES('child',40);
${more}
COMMIT;`;
  expect((await query(dump("INSERT INTO parent VALUES(7);"))).stderr).toContain("a.sql:9: ");
  expect((await query(dump("DROP TABLE kept;"))).code).toBe(1);
  expect((await query(dump("PRAGMA writable_schema=ON;"))).stderr).toContain("virtual table");
  expect((await query(dump(""), "--read-only")).code).toBe(1);
  expect(rowsOf(await query("SELECT name FROM sqlite_schema", "--json"))).toEqual([["kept"]]);
  expect((await query(dump(""))).code).toBe(0);
  expect(rowsOf(await query("SELECT up, seq FROM child, sqlite_sequence", "--json"))).toEqual([
    ["7", "40"],
  ]);
});
