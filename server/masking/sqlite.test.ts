import { constants } from "@photostructure/sqlite";
import { beforeEach, expect, test } from "vitest";
import { maskedStudio, SECRET } from "../../test/support/masking";
import { maskedSchema, testSqlMasking } from "../../test/support/masking-sql";
import { createSqlite } from "../../test/support/sqlite";

let file: ReturnType<typeof createSqlite> | undefined;
beforeEach(() => {
  file = undefined;
});

testSqlMasking(() => {
  file ??= createSqlite(maskedSchema());
  return { url: file.url, schema: "main", rows: file.rows };
});

test("the rowid, full-text indexes and SQLite's own tables give nothing away", async () => {
  const { url } = createSqlite(`
    CREATE TABLE Users (code INTEGER PRIMARY KEY, Mail text, name text);
    INSERT INTO users VALUES (777001, '${SECRET}', 'Ann'), (777002, '${SECRET}', 'Bob');
    CREATE INDEX by_mail ON users (mail); ANALYZE;
    CREATE VIRTUAL TABLE words USING fts5(mail, content='users');
    INSERT INTO words (words) VALUES ('rebuild');
    CREATE VIRTUAL TABLE terms USING fts5vocab(words, row);
    CREATE VIEW by_rowid AS SELECT rowid AS number FROM users;
    CREATE VIEW by_string AS SELECT u.'MAIL' AS a FROM 'USERS' u;
    CREATE VIEW by_nature AS SELECT 1 FROM users NATURAL JOIN Users;
    CREATE VIEW by_blocks AS SELECT block FROM words_data;`);
  const { viewer } = await maskedStudio(
    { url, masked: ["main.users.mail", "main.Users.code"] },
    "main",
  );
  const page = await viewer.page("Users", { limit: 1 });
  expect(page.rows).toEqual([[null, null, "Ann"]]);
  expect(Buffer.from(page.nextCursor, "base64url").toString()).not.toContain("777");
  expect((await viewer.exportTable("Users")).text).toMatch(/^\W?name\s+Ann\s+Bob\s*$/);
  for (const name of ["words", "terms", "by_rowid", "by_string", "by_nature", "by_blocks"])
    expect((await viewer.page(name)).error.code, name).toBe("forbidden");
  for (const name of ["USERS", "words_data", "sqlite_stat1"])
    expect((await viewer.page(name)).error.code, name).toBe("not_found");
});

test("the authorizer misses a column in USING, which is why the console is refused", () => {
  const { connection, rows } = createSqlite(
    "CREATE TABLE t (id, pin); INSERT INTO t VALUES (1, 42)",
  );
  connection.setAuthorizer((action, _table, column) =>
    action === constants.SQLITE_READ && column === "pin"
      ? constants.SQLITE_DENY
      : constants.SQLITE_OK,
  );
  expect(() => rows("SELECT pin FROM t")).toThrow("prohibited");
  expect(rows("SELECT id FROM (SELECT 42 AS pin) JOIN t USING (pin)")).toEqual([[1]]);
});
