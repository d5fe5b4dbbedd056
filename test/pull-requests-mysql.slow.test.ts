import { readdirSync } from "node:fs";
import { afterAll, beforeAll, expect, test } from "vitest";
import { stopStudio } from "../server/operations/lifecycle";
import { createDatabase } from "./support/database";
import { createMysqlDatabase, forEachMysql } from "./support/mysql";
import { createOpenFolder } from "./support/project";
import { HISTORIES, protectedDatabase } from "./support/pull-requests";
import { openTeamHere } from "./support/team-here";

beforeAll(async () => {
  const [state, production] = await Promise.all([createDatabase(), createDatabase()]);
  await openTeamHere(state.url, production.url);
});
afterAll(() => stopStudio());

forEachMysql((server) => {
  test("a request applies its own files, and the history has them", async () => {
    const { folder, of } = HISTORIES.drizzle;
    const target = protectedDatabase((await createMysqlDatabase(server)).url, {}, { folder });
    const id = await target.merge(of(1, "mysql"));
    expect(await target.states()).toEqual([`applied from ${id}`]);
  });

  test("uploaded SQL reaches no file and no other database, though the migrating user is root", async () => {
    const rows = "CREATE TABLE t (id int PRIMARY KEY, name text); INSERT INTO t VALUES (1, 'a')";
    const target = protectedDatabase((await createMysqlDatabase(server, rows)).url);
    const folder = createOpenFolder();
    const hazardsOf = async (sql: string) => (await target.reviewOf(sql)).hazards;
    expect(await hazardsOf("DELETE FROM t WHERE LOWER(name) = 'a';")).toMatchObject([
      { kind: "data-loss", evidence: { count: 1 } },
    ]);
    expect(
      await hazardsOf(`DELETE FROM t WHERE \`load_file\`('${folder}/in') IS NULL;`),
    ).toMatchObject([{ kind: "unchecked" }]);
    const others = await hazardsOf(`
      SELECT 1 INTO OUTFILE '${folder}/out';
      DELETE FROM t WHERE EXISTS (SELECT 1 FROM mysql.user);
      DELETE FROM t WHERE @@datadir LIKE '/%';`);
    expect(others.filter(({ evidence }) => evidence)).toEqual([]);
    expect(readdirSync(folder)).not.toContain("out");
  });
});
