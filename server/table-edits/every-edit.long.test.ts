import { expect, test } from "vitest";
import { createDatabase } from "../../test/support/database";
import { createMysqlDatabase, forEachMysql } from "../../test/support/mysql";
import { createSqlite } from "../../test/support/sqlite";
import { alter, editing, everyEdit } from "../../test/support/table-edits";

const PARENTS = "CREATE TABLE parents (id integer PRIMARY KEY)";

async function expectEveryEdit({ url, rows }, schema: string, keyType: string) {
  const { run } = await editing({ url }, schema);
  for (const edit of everyEdit(keyType)) await run("made", edit);
  await rows("INSERT INTO renamed (id) VALUES (1)");
  expect(String(await rows("SELECT * FROM renamed"))).toBe("1,it's; --");
  expect((await run("renamed", { kind: "drop-table" })).mustAllow).toContain("data-loss");
}

test("every edit runs on SQLite", () => expectEveryEdit(createSqlite(PARENTS), "main", "INTEGER"));

test("every edit runs on PostgreSQL", async () =>
  expectEveryEdit(await createDatabase(PARENTS), "public", "bigint"));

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
