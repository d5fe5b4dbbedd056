import { readFileSync } from "node:fs";
import { Readable } from "node:stream";
import { describe, expect, test } from "vitest";
import { createDatabase } from "../../test/support/database";
import { failure } from "../../test/support/engine";
import { createSqlite } from "../../test/support/sqlite";
import { alter, editing } from "../../test/support/table-edits";
import { checkedDefault, checkedType } from "../databases/sql/table-edits/fragments";
import { uploadFile } from "../operations/import";
import { inferTableFromFile, runTableEdit } from "../operations/table-edits";

const NOTE = { kind: "add-column", column: { name: "note", type: "text" } };

test.each(["int; DROP TABLE t", "int, DROP a", "int NOT NULL", "int -- ", "enum('a\\')", "unique"])(
  "%s is not a type",
  (type) => expect(() => checkedType(type)).toThrow("is not a type"),
);

test.each([
  "1; DROP TABLE t",
  "1), DROP a, ADD b int DEFAULT (1",
  "'a",
  "'\\''; x'",
  "1 /* ",
  "['] ; x [']",
])("%s is not a default", (value) =>
  expect(() => checkedDefault(value)).toThrow("cannot be a default"),
);

describe("SQLite", () => {
  const SHOP = `CREATE TABLE parents (id INTEGER PRIMARY KEY AUTOINCREMENT,
      code TEXT COLLATE NOCASE CHECK (code <> ''), -- kept
      extra TEXT, UNIQUE (extra));
    CREATE TABLE children (parent REFERENCES parents ON DELETE CASCADE);
    CREATE INDEX by_code ON parents (code);
    CREATE VIEW codes AS SELECT code FROM parents;
    INSERT INTO parents VALUES (1, '007', 'x'), (9, 'b', 'y'); DELETE FROM parents WHERE id = 9;
    INSERT INTO children VALUES (1);
    CREATE TRIGGER adopt AFTER INSERT ON parents BEGIN INSERT INTO children VALUES (new.id); END`;

  test("a rebuild keeps rows, children, the counter, checks, indexes, triggers and views", async () => {
    const file = createSqlite(SHOP);
    const { run } = await editing({ url: file.url }, "main");
    await run("parents", alter("code", { to: "label", type: "VARCHAR(9)", nullable: false }));
    await run("parents", { kind: "drop-column", name: "extra" });
    file.exec("INSERT INTO parents (label) VALUES ('c')");
    expect(file.rows("SELECT * FROM children")).toEqual([[1], [10]]);
    expect(file.rows("SELECT * FROM codes ORDER BY 1")).toEqual([["007"], ["c"]]);
    expect(file.rows("SELECT name FROM pragma_index_list('parents')")).toEqual([["by_code"]]);
    expect(() => file.exec("INSERT INTO parents (label) VALUES ('')")).toThrow("CHECK");
  });

  test("only the reviewed DDL runs, and only with its hazards accepted", async () => {
    const file = createSqlite("CREATE TABLE t (a, b); INSERT INTO t VALUES (1, 2)");
    const { caller, input, preview } = await editing({ url: file.url }, "main");
    const drop = input("t", { kind: "drop-column", name: "b" });
    const { planId } = await preview("t", drop.edit);
    expect((await failure(runTableEdit(caller, { ...drop, planId }))).fix).toContain("data-loss");
    const other = { ...input("t", NOTE), planId, allow: ["all"] };
    expect((await failure(runTableEdit(caller, other))).code).toBe("conflict");
    expect(file.rows("SELECT * FROM t")).toEqual([[1, 2]]);
  });

  test.each([
    ["protected", { protected: true }, {}, ""],
    ["history", {}, { "migrations/0001_a.sql": "CREATE TABLE u (a);" }, ""],
    ["history", {}, {}, "CREATE TABLE django_migrations (id, app, name, applied)"],
  ])("it is not run directly: %s", async (word, settings, files, sql) => {
    const { url } = createSqlite(`CREATE TABLE t (a); ${sql}`);
    const { run } = await editing({ url, ...settings }, "main", files);
    expect((await failure(run("t", NOTE))).why).toContain(word);
  });

  test("it is saved with its down, but a rebuild waits for pending migrations", async () => {
    const { url } = createSqlite("CREATE TABLE t (a)");
    const { save } = await editing({ url }, "main", { "migrations/0001_a.sql": "SELECT 1;" });
    const { id, file, sql } = await save("t", NOTE);
    expect([id, sql]).toEqual([
      "0002_add_column_t_note",
      'ALTER TABLE "t" ADD COLUMN "note" text;\n',
    ]);
    expect(readFileSync(file.replace(/sql$/, "down.sql"), "utf8")).toContain('DROP COLUMN "note"');
    expect((await failure(save("t", alter("a", { type: "TEXT" })))).message).toContain("pending");
  });

  test("Prisma gets its migration, and the line for its schema", async () => {
    const { url } = createSqlite("CREATE TABLE t (a)");
    const lock = { "prisma/migrations/migration_lock.toml": 'provider = "sqlite"' };
    const { file, advice } = await (await editing({ url }, "main", lock)).save("t", NOTE);
    expect(file).toMatch(/_add_column_t_note\/migration\.sql$/);
    expect(advice).toMatchObject([{ tool: "Prisma", code: "note String?" }]);
  });
});

describe("PostgreSQL", () => {
  test("a new type cuts no value, and keeps the default, the collation and the sequence", async () => {
    const witness =
      await createDatabase(`CREATE TABLE t (id serial, n text DEFAULT '5', s text COLLATE "C");
      INSERT INTO t (s) VALUES ('abcdef')`);
    const { run, preview } = await editing({ url: witness.url }, "public");
    const { sql, review } = await preview("t", alter("s", { type: "varchar(3)" }));
    expect([review.verdict, sql]).toEqual(["will-fail", expect.stringContaining('COLLATE "C";')]);
    await run("t", alter("n", { type: "integer" }));
    expect(await witness.value("INSERT INTO t DEFAULT VALUES RETURNING n + 1")).toBe("6");
    expect((await preview("t", alter("id", { type: "int8" }))).sql).toContain("t_id_seq AS bigint");
  });

  test("a file's types come from all of its rows", async () => {
    const { caller } = await editing({ url: (await createDatabase()).url }, "public");
    const usual = "1,1,1,1,2024-02-29,2024-02-29,true,1\n".repeat(30_000);
    const last = "007,3000000000,99999999999999999999,1.50,2024-03-01,2023-02-29,false,\n";
    const content = Readable.from([Buffer.from(`a,b,c,d,e,f,g,A,\n${usual}${last}`)]);
    const { upload } = await uploadFile(caller, { name: "a.csv", content });
    const input = { database: "main", schema: "public", table: "t", upload };
    const { columns } = await inferTableFromFile(caller, input);
    expect(columns.map(({ name, type }) => `${name} ${type}`).join(", ")).toBe(
      "a text, b bigint, c text, d numeric, e date, f text, g boolean, A_2 integer",
    );
  });
});
