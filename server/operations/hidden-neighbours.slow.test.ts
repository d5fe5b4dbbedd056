import { expect, onTestFinished, test } from "vitest";
import { studioWith } from "../../test/support/databases-here";
import { failure } from "../../test/support/engine";
import { createMongoDatabase, lacksMongo } from "../../test/support/mongodb";
import { createMysqlDatabase, MYSQL } from "../../test/support/mysql";
import { callerOf } from "../access/caller";
import { runQuery } from "./console";
import { listTables, readRows } from "./tables";

/** `whole` has a URL that names no database. */
async function expectHidden(shown, hidden, scripts: string[]) {
  const { studio } = await studioWith({
    shown: { url: shown.url },
    hidden: { url: hidden.url },
    whole: { url: shown.url.replace(`/${shown.name}`, "/") },
  });
  const grant = { role: "editor", databaseRoles: { hidden: "none" } } as const;
  const caller = { ...callerOf("eve", grant), studio };
  const tables = JSON.stringify(await listTables(caller, { database: "whole" }));
  expect([tables.includes(shown.name), tables.includes(hidden.name)]).toEqual([true, false]);
  await readRows(caller, { database: "whole", ...shown.table("t") });
  for (const database of ["shown", "whole"]) {
    const refusals = [await failure(readRows(caller, { database, ...hidden.table("t") }))];
    for (const sql of scripts) refusals.push(await failure(runQuery(caller, { database, sql })));
    for (const { code } of refusals) expect(code).toMatch(/^(not_found|forbidden)$/);
  }
}

test.skipIf(MYSQL.skip)("a hidden MySQL database is not read from beside it", async () => {
  const shown = await createMysqlDatabase(MYSQL, "CREATE TABLE t (id int)");
  const hidden = await createMysqlDatabase(MYSQL, "CREATE TABLE t (id int)");
  await expectHidden(shown, hidden, [
    `SELECT * FROM ${hidden.name}.t`,
    `SHOW TABLES FROM ${hidden.name}`,
    `USE ${hidden.name}; SELECT * FROM t`,
    "SHOW /* ; */ DATABASES",
    "SELECT * FROM information_schema.schemata",
    "SHOW PROCESSLIST",
  ]);
});

test.skipIf(lacksMongo)("a hidden MongoDB database is not read from beside it", async () => {
  const [shown, hidden] = [await createMongoDatabase(), await createMongoDatabase()];
  onTestFinished(() => Promise.all([shown.stop(), hidden.stop()]));
  for (const { db } of [shown, hidden]) await db.collection("t").insertOne({});
  await expectHidden(shown, hidden, [
    `db.getSiblingDB("${hidden.name}").t.find()`,
    `use ${hidden.name}\ndb.t.find()`,
    "show dbs",
  ]);
});
