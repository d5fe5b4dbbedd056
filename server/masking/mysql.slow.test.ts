import { beforeAll, expect, test } from "vitest";
import { changeUrl, uniqueName } from "../../test/support/database";
import { maskedStudio } from "../../test/support/masking";
import { entriesIn, maskedSchema, testSqlMasking } from "../../test/support/masking-sql";
import {
  createMysqlDatabase,
  forEachMysql,
  type MysqlTestDatabase,
  queryMysql,
} from "../../test/support/mysql";
import { dropLater } from "../../test/support/mysql-cleanup";

forEachMysql((server) => {
  let witness: MysqlTestDatabase;
  beforeAll(async () => {
    witness = await createMysqlDatabase(
      server,
      maskedSchema((a, b) => `concat(${a}, ${b})`),
    );
  });
  const open = (config = {}) =>
    maskedStudio({ url: witness.url, masked: entriesIn(witness.name), ...config }, witness.name);

  testSqlMasking(() => ({ url: witness.url, schema: witness.name, rows: witness.rows }));

  test("a view through a function or another database is hidden", async () => {
    const other = await createMysqlDatabase(
      server,
      `CREATE VIEW notes AS SELECT ssn AS body FROM ${witness.name}.people`,
    );
    await witness.rows(`
      CREATE FUNCTION peek() RETURNS text READS SQL DATA RETURN (SELECT min(ssn) FROM people);
      CREATE VIEW called AS SELECT peek() AS a;
      CREATE VIEW detour AS SELECT body FROM ${other.name}.notes;
      CREATE VIEW quoted AS SELECT 'it''s \\\\' AS a, ssn AS b, 'c' FROM people;
      CREATE VIEW aliased AS SELECT p.name, n.body FROM people p JOIN notes n ON n.id = p.id`);
    const { viewer } = await open();
    for (const view of ["called", "detour", "quoted"])
      expect((await viewer.page(view)).error.code, view).toBe("forbidden");
    expect((await viewer.page("aliased")).rows).toEqual([["Ann", "plain"]]);
  });

  test("the script's login runs the console, and is checked before each run", async () => {
    const { script } = await (await open()).admin.report();
    await witness.rows(script.text);
    await witness.rows(script.text);
    const { user } = script;
    const role = uniqueName("role");
    await witness.rows(`CREATE ROLE ${role}`);
    dropLater(() => queryMysql(server.url, `DROP USER ${user}; DROP ROLE ${role}`));
    const password = /BY '(.*?)'/.exec(script.text)?.[1];
    const { editor, viewer } = await open({
      maskedUrl: changeUrl(witness.url, { username: user, password }),
    });
    expect(await viewer.query("SELECT name FROM people_masked WHERE id = 1")).toMatchObject({
      results: [{ rows: [["Ann"]] }],
    });
    expect((await editor.exportQuery("SELECT name FROM names")).text).toContain("Ann");
    expect((await editor.query("UPDATE notes SET body = 'plain' WHERE id = 1")).writes).toBe(
      "committed",
    );
    for (const sql of [
      "SELECT ssn FROM people",
      "SELECT * FROM starred",
      "SELECT peek()",
      "UPDATE people SET bio = ssn WHERE id = 1",
      "UPDATE IGNORE seats SET place = 1 WHERE id = 2",
      "INSERT INTO people (id) VALUES (1) ON DUPLICATE KEY UPDATE bio = ssn",
      "INSERT IGNORE INTO people (id) VALUES (1) ON DUPLICATE KEY UPDATE bio = ssn",
      "SELECT label FROM (SELECT 'a' AS pan) g JOIN cards USING (pan)",
      "UPDATE IGNORE seats_masked SET place = 1 WHERE id = 2",
      "DELETE FROM cards WHERE label = 'one' RETURNING *",
      "DELETE FROM cards WHERE label = 'one' RETURNING pan",
    ])
      expect((await editor.query(sql)).error, sql).toBeDefined();
    await viewer.page("people");

    for (const [what, leak] of [
      ["SELECT (id, name) ON people", "USING"],
      ["SELECT ON nested", "nested"],
      [`SELECT ON ${witness.name}.*`, "SELECT on"],
      ["SELECT ON `te%`.*", "SELECT on"],
      ["FILE ON *.*", "FILE"],
      ["PROCESS ON *.*", "PROCESS"],
      ["EXECUTE ON FUNCTION peek", "EXECUTE"],
      ["TRIGGER ON notes", "TRIGGER"],
      ["UPDATE (place) ON seats", "UPDATE on"],
      ["UPDATE ON seats_masked", "UPDATE on"],
      [role, "has the role"],
    ]) {
      await witness.rows(`GRANT ${what} TO ${user}`);
      const { error } = await editor.query("SELECT 1");
      await witness.rows(`REVOKE ${what} FROM ${user}`);
      expect(error?.why, what).toContain(leak);
    }
    expect((await editor.query("SELECT 1")).results[0].rows).toEqual([["1"]]);
  });
});
