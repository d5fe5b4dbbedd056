import { expect, test } from "vitest";
import { createDatabase } from "../../test/support/database";
import { open } from "../../test/support/engine";
import { migrationProject } from "../../test/support/migrating";
import { createMysqlDatabase, forEachMysql } from "../../test/support/mysql";
import { createSqlite, inMain } from "../../test/support/sqlite";
import { alter, editing, everyEdit } from "../../test/support/table-edits";
import { loadProject } from "../config/project";
import { saveEdit } from "./finish";
import { planEdit } from "./plan";

const PARENTS = "CREATE TABLE parents (id integer PRIMARY KEY)";

/** Each edit is done, undone and done again. */
async function expectEveryEdit({ url, rows }, schema: string, keyType: string, exec = rows) {
  const { tableEditor } = open(url);
  for (const edit of everyEdit(keyType)) {
    const { up, down } = await tableEditor.write({ schema, table: "made" }, edit);
    await exec((down ? [...up, ...down, ...up] : up).join(";\n"));
  }
  await rows("INSERT INTO renamed (id) VALUES (1)");
  expect(String(await rows("SELECT * FROM renamed"))).toBe("1,it's; --");
}

test("every edit runs on SQLite", () => {
  const file = createSqlite(PARENTS);
  return expectEveryEdit(file, "main", "INTEGER", file.exec);
});

test("every edit runs on PostgreSQL", async () =>
  expectEveryEdit(await createDatabase(PARENTS), "public", "bigint"));

test("a rebuild that Knex itself runs keeps the children's rows", async () => {
  const file = createSqlite(`${PARENTS}; INSERT INTO parents VALUES (1);
    CREATE TABLE children (parent REFERENCES parents ON DELETE CASCADE); INSERT INTO children VALUES (1)`);
  const config = `module.exports = { client: "sqlite3", useNullAsDefault: true, connection: { filename: ${JSON.stringify(file.path)} },
    pool: { afterCreate: (connection, done) => connection.run("PRAGMA foreign_keys = ON", done) } };`;
  const files = { "knexfile.js": config, ".env": `DATABASE_URL=${file.url}` };
  const { cwd, tool } = await migrationProject(files, "", "code-migrations");
  const job = {
    project: await loadProject({ cwd, env: {} }),
    database: open(file.url),
    table: inMain("parents"),
    edit: alter("id", { type: "BIGINT" }),
  };
  await saveEdit(job, (await planEdit(job)).id, "widen");
  await tool("knex migrate:latest");
  expect(file.rows("SELECT type FROM pragma_table_info('parents')")).toEqual([["BIGINT"]]);
  expect(file.rows("SELECT * FROM children")).toEqual([[1]]);
});

forEachMysql((server) => {
  test("every edit runs", async () => {
    const witness = await createMysqlDatabase(server, PARENTS);
    await expectEveryEdit(witness, witness.name, "bigint");
  });

  test("a changed column keeps its other attributes", async () => {
    const witness = await createMysqlDatabase(
      server,
      `CREATE TABLE t (id int AUTO_INCREMENT PRIMARY KEY,
        s varchar(9) CHARACTER SET latin1 COLLATE latin1_bin DEFAULT 'NOT NULL' COMMENT 'a, b' INVISIBLE,
        at timestamp NULL DEFAULT NULL ON UPDATE CURRENT_TIMESTAMP)`,
    );
    const created = async () => (await witness.rows("SHOW CREATE TABLE t"))[0][1];
    const before = await created();
    const { run } = await editing({ url: witness.url }, witness.name);
    await run("t", alter("id", { type: "bigint" }));
    await run("t", alter("s", { type: "varchar(20)" }));
    await run("t", alter("at", { default: "CURRENT_TIMESTAMP" }));
    expect((await created()).replace(/DEFAULT current_timestamp\S*/i, "DEFAULT NULL")).toBe(
      before.replace("int(11)", "int(20)").replace(" int", " bigint").replace("(9)", "(20)"),
    );
  });
});
