import { expect, test } from "vitest";
import { open } from "../../../../test/support/engine";
import { createMysqlDatabase, forEachMysql, MARIADB } from "../../../../test/support/mysql";

forEachMysql((server) => {
  test("routines, and MariaDB's sequences, have their definitions", async () => {
    const { url } = await createMysqlDatabase(
      server,
      `CREATE FUNCTION \`a b\`(n int) RETURNS int DETERMINISTIC COMMENT 'Größe' RETURN n + 1;
       CREATE PROCEDURE \`a b\`() SELECT 7; ${server === MARIADB ? "CREATE SEQUENCE s START WITH 5;" : ""}`,
    );
    const { objects } = open(url).catalog;
    const found = {};
    for (const one of await objects.list()) found[one.kind] = await objects.read(one);
    expect(found.function).toMatchObject({ name: "a b", comment: "Größe" });
    expect(found.function.definition).toMatch(/^CREATE .*FUNCTION `a b`[\s\S]*RETURN n \+ 1/);
    expect(found.procedure.definition).toMatch(/SELECT 7/);
    expect(found.sequence?.definition.includes("start with 5") ?? false).toBe(server === MARIADB);
    expect(await objects.read({ ...found.function, name: "none" })).toBeUndefined();
  });
});
