import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { consoleOn } from "../../test/support/console";
import { failure } from "../../test/support/engine";
import { createProject, writeFiles } from "../../test/support/project";
import { localCaller } from "../access/caller";
import { listSavedQueries, saveQuery } from "../operations/saved-queries";

function project(files = {}, readOnly = false) {
  const root = createProject(files);
  consoleOn(process.env.SLUICE_TEST_SERVER, { root, readOnly });
  return root;
}
const save = async (name: string, sql: string | null, version?: string) =>
  (await saveQuery(localCaller(), { name, sql, version })).query;
const list = async () => (await listSavedQueries(localCaller(), {})).queries;

test("saves, lists, replaces and deletes plain files", async () => {
  const root = project();
  expect(await list()).toEqual([]);
  const first = await save(" Größe 10 ", "SELECT 1");
  await save("Größe 9", "SELECT 9");
  const second = await save("Größe 10", "SELECT 'é'", first.version);
  expect(readFileSync(join(root, ".studio/queries/Größe 10.sql"), "utf8")).toBe("SELECT 'é'");
  expect((await list()).map(({ name }) => name)).toEqual(["Größe 9", "Größe 10"]);
  expect(await save("Größe 10", null, second.version)).toBeNull();
  expect(readdirSync(join(root, ".studio/queries"))).toEqual(["Größe 9.sql"]);
});

test("never overwrites what it has not shown", async () => {
  const root = project();
  const { version } = await save("café", "SELECT 1");
  for (const name of ["café", "CAFÉ", "cafe\u0301"])
    expect((await failure(save(name, "SELECT 2"))).code).toBe("conflict");
  writeFiles(root, { ".studio/queries/café.sql": "SELECT 3" });
  for (const sql of ["SELECT 2", null])
    expect((await failure(save("café", sql, version))).message).toContain("has changed");
  expect(await list()).toMatchObject([{ sql: "SELECT 3" }]);
});

test("refuses a name that is not a file's name everywhere", async () => {
  project();
  for (const name of [
    "",
    "../up",
    "a/b",
    "a\\b",
    ".hidden",
    "NUL",
    "a:b",
    "a\nb",
    "x".repeat(81),
    "😀".repeat(60),
  ])
    expect((await failure(save(name, "SELECT 1"))).code, name).toBe("invalid_input");
});

test("reads files as editors save them, and names one that it cannot", async () => {
  const sql = "SELECT 'é'\nFROM t\n";
  project({
    ".studio/queries/bom.sql": `\uFEFF${sql}`,
    ".studio/queries/crlf.SQL": sql.replaceAll("\n", "\r\n"),
    ".studio/queries/le.sql": Buffer.from(`\uFEFF${sql}`, "utf16le"),
    ".studio/queries/be.sql": Buffer.from(sql, "utf16le").swap16(),
    ".studio/queries/windows.sql": Buffer.from(sql, "latin1"),
    ".studio/queries/folder.sql/notes.txt": "",
  });
  const queries = await list();
  expect(queries.map((query) => query.sql)).toEqual([sql, sql, sql, sql, ""]);
  expect(queries[4].error.message).toBe(
    ".studio/queries/windows.sql:1 is not valid UTF-8 or UTF-16 text.",
  );
});

test("names a query that is in a subfolder, or that an editor saved as text", async () => {
  project({
    ".studio/queries/a.sql.txt": "",
    ".studio/queries/old/b.sql": "",
    ".studio/queries/README.md": "",
  });
  expect((await list()).map(({ error }) => error.message)).toEqual([
    ".studio/queries/a.sql.txt is not read.",
    ".studio/queries/old/b.sql is not read.",
  ]);
});

test.each([
  [{}, true, "read_only"],
  [{ ".studio/queries": "a file" }, false, "forbidden"],
  [{ ".studio": "a file" }, false, "audit_failed"],
])("says why it cannot save", async (files, readOnly, code) => {
  project(files, readOnly);
  expect((await failure(save("a", "SELECT 1"))).code).toBe(code);
});
