import { expect, test } from "vitest";
import { listDatabases } from "../../server/operations/databases";
import { checkHealth } from "../../server/operations/health";
import { listTables } from "../../server/operations/tables";
import { filter, maskedStudio, SECRET } from "./masking";

/** In SQL that every engine takes. `concat` joins two texts. */
export const maskedSchema = (concat = (a: string, b: string) => `${a} || ${b}`) => `
  CREATE TABLE people (id integer PRIMARY KEY, ssn varchar(40) NOT NULL UNIQUE, name varchar(40), bio text,
    tag varchar(60) GENERATED ALWAYS AS (${concat("ssn", "'!'")}) STORED,
    CONSTRAINT no_x CHECK (name <> 'x'));
  INSERT INTO people (id, ssn, name, bio) VALUES (1, '${SECRET}-b', 'Ann', 'a long story'), (2, '${SECRET}-a', 'Bob', NULL), (3, '${SECRET}-c', 'Cy', NULL);
  CREATE TABLE claims (id integer PRIMARY KEY, holder varchar(40), FOREIGN KEY (holder) REFERENCES people (ssn));
  INSERT INTO claims VALUES (1, '${SECRET}-b');
  CREATE TABLE cards (pan varchar(40) PRIMARY KEY, label varchar(40), person integer, FOREIGN KEY (person) REFERENCES people (id) ON DELETE CASCADE);
  INSERT INTO cards VALUES ('${SECRET}-1', 'one', 1), ('${SECRET}-2', 'two', 2);
  CREATE TABLE seats (code varchar(40) NOT NULL, place integer NOT NULL, id integer PRIMARY KEY, UNIQUE (code, place));
  INSERT INTO seats VALUES ('${SECRET}', 1, 1), ('${SECRET}', 2, 2);
  CREATE TABLE notes (id integer PRIMARY KEY, body text);
  INSERT INTO notes VALUES (1, 'plain');
  CREATE VIEW names AS SELECT id, name FROM people;
  CREATE VIEW counted AS SELECT count(*) AS total FROM people;
  CREATE VIEW renamed AS SELECT id, upper(ssn) AS code FROM people;
  CREATE VIEW starred AS SELECT * FROM people;
  CREATE VIEW nested AS SELECT code AS other FROM renamed;
  CREATE VIEW filtered AS SELECT id FROM people WHERE ssn LIKE '%a';
  CREATE VIEW joined AS SELECT n.id FROM notes n JOIN (SELECT 1 AS id, 'x' AS pan) k ON 1 = 1 JOIN cards USING (pan);
  CREATE VIEW derived AS SELECT tag FROM people;`;

export const entriesIn = (schema: string) =>
  ["people.ssn", "cards.pan", "seats.code"].map((entry) => `${schema}.${entry}`);

interface Subject {
  url: string;
  schema: string;
  rows(sql: string): unknown;
}

/** What holds on every SQL engine, for a database with `maskedSchema`. No answer may hold the secret. */
export function testSqlMasking(subject: () => Subject | Promise<Subject>) {
  async function open(more: string[] = []) {
    const { url, schema, rows } = await subject();
    const masked = [...entriesIn(schema), ...more.map((entry) => `${schema}.${entry}`)];
    return { ...(await maskedStudio({ url, masked }, schema)), rows: async (sql) => rows(sql) };
  }

  test("the grid shows a masked column as masked, in its place", async () => {
    const { admin, viewer } = await open();
    const page = await viewer.page("people", { limit: 1, preview: 4 });
    expect(page.columns.map(({ name, masked }) => [name, masked ?? false])).toEqual([
      ["id", false],
      ["ssn", true],
      ["name", false],
      ["bio", false],
      ["tag", true],
    ]);
    expect(page.rows).toEqual([["1", null, "Ann", "a lo", null]]);
    expect(page.shortened).toEqual([[0, 3]]);
    const { columns, referencedBy } = await viewer.describe("people");
    expect(columns.map(({ name, type }) => [name, type])).toEqual(
      page.columns.map(({ name, type }) => [name, type]),
    );
    expect(referencedBy.map(({ from }) => from.table)).toEqual(["cards"]);
    expect((await viewer.lookup("people", { keys: [{ id: "1" }] })).rows).toEqual([
      ["1", null, "Ann", "a long story", null],
    ]);
    expect((await viewer.page("claims")).rows).toEqual([["1", null]]);
    expect((await admin.page("people")).rows[0][1]).toBe(`${SECRET}-b`);
  });

  test("no filter, sort, search, count or key can probe it", async () => {
    const { editor } = await open();
    const answers = await Promise.all([
      editor.page("people", filter("ssn", "starts", "h")),
      editor.page("people", filter("tag", "null")),
      editor.page("people", { sort: "ssn" }),
      editor.count("people", filter("ssn", "gt", "a")),
      editor.exportTable("people", { sort: "-ssn" }),
      editor.exportTable("people", filter("ssn", "contains", "a")),
      editor.lookup("people", { keys: [{ ssn: "guess" }] }),
      editor.preview("people", { op: "delete", key: { id: "1", ssn: "guess" } }),
      editor.commit("people", { op: "delete", key: { id: "3" }, expected: { ssn: "guess" } }),
      editor.commit("people", { op: "update", key: { id: "3" }, values: { ssn: null } }),
      editor.commit("people", { op: "insert", values: { id: "9", ssn: "guess" } }),
    ]);
    expect(answers.map(({ error }) => error?.code)).toEqual(answers.map(() => "forbidden"));
    expect((await editor.page("people", { search: SECRET })).rows).toEqual([]);
    expect((await editor.count("people", { search: SECRET, exact: true })).count).toBe("0");
    expect((await editor.page("people", { search: "Bob" })).rows).toHaveLength(1);
    expect((await editor.page("people", filter("SSN", "not-null"))).error.code).toBe(
      "invalid_input",
    );
  });

  test("a table whose key is masked is paged and edited by its other columns", async () => {
    const { editor, rows } = await open();
    expect((await editor.describe("cards")).key).toEqual([]);
    const first = await editor.page("cards", { limit: 1, sort: "label" });
    const second = await editor.page("cards", {
      limit: 1,
      sort: "label",
      cursor: first.nextCursor,
    });
    expect([...first.rows, ...second.rows]).toEqual([
      [null, "one", "1"],
      [null, "two", "2"],
    ]);
    const key = { pan: null, label: "two", person: "2" };
    expect(await editor.commit("cards", { op: "update", key, values: { label: "zwei" } })).toEqual({
      applied: 1,
    });
    expect(await rows("SELECT pan FROM cards WHERE label = 'zwei'")).toEqual([[`${SECRET}-2`]]);
    const { effects } = await editor.preview("people", { op: "delete", key: { id: "1" } });
    expect(effects.map(({ table, rows }) => [table, rows]).sort()).toEqual([
      ["cards", 1],
      ["claims", 1],
    ]);
  });

  test("an editor changes the other columns, and a failure quotes nothing", async () => {
    const { editor, rows } = await open();
    const update = (values, expected = {}) =>
      editor.commit("people", { op: "update", key: { id: "3" }, values, expected });
    expect(await update({ name: "Cyd" })).toEqual({ applied: 1 });
    expect(await rows("SELECT ssn, name FROM people WHERE id = 3")).toEqual([
      [`${SECRET}-c`, "Cyd"],
    ]);
    expect((await update({ name: "Di" }, { name: "Cy" })).error.details.current).toEqual([
      ["name", "Cyd"],
    ]);
    const failures = [
      await update({ name: "x" }),
      await editor.commit("people", { op: "delete", key: { id: "1" } }),
      await editor.commit("seats", { op: "update", key: { id: "2" }, values: { place: "1" } }),
      await editor.importFile("seats", "seats.csv", "id,place\n2,1\n", { onConflict: "update" }),
    ];
    for (const { error } of failures.slice(0, 3)) expect(error.code).toBe("constraint_violation");
    expect(failures[3].error.why).toContain("left out");
  });

  test.each(["csv", "json", "ndjson", "sql"])(
    "an export as %s leaves it out, and says so",
    async (format) => {
      const { viewer } = await open();
      const { text, warnings } = await viewer.exportTable("people", { format });
      expect(text).toContain("Ann");
      expect(warnings).toContainEqual({
        kind: "hidden-columns",
        message: "Masked, and left out: ssn, tag.",
      });
    },
  );

  test("a view is hidden if it reads one, from the moment that it does", async () => {
    const { viewer, rows } = await open();
    const hidden = ["derived", "filtered", "joined", "nested", "renamed", "starred"];
    const { tables } = await viewer.call(listTables);
    expect(
      tables.filter(({ table, readable }) => !readable && hidden.includes(table)),
    ).toHaveLength(hidden.length);
    for (const view of hidden)
      for (const read of [viewer.page, viewer.count, viewer.exportTable])
        expect((await read(view)).error.code, view).toBe("forbidden");
    expect((await viewer.page("names")).rows).toHaveLength(3);
    expect((await viewer.page("counted")).rows).toEqual([["3"]]);
    await rows("CREATE VIEW late AS SELECT name FROM people");
    expect((await viewer.page("late")).rows).toHaveLength(3);
    await rows("DROP VIEW late");
    await rows("CREATE VIEW late AS SELECT ssn AS name FROM people");
    expect((await viewer.page("late")).error.why).toContain("people.ssn");
  });

  test("a renamed column or table stays masked, with a warning", async () => {
    await (await subject()).rows("CREATE TABLE moved (id integer, pin text)");
    const { admin, viewer, rows } = await open(["moved.pin"]);
    await rows("CREATE TABLE IF NOT EXISTS moved (id integer, pin text)");
    await rows(`INSERT INTO moved VALUES (1, '${SECRET}')`);
    expect((await viewer.page("moved")).rows).toEqual([["1", null]]);
    await rows("ALTER TABLE moved RENAME COLUMN pin TO number");
    await viewer.page("moved");
    await rows("ALTER TABLE moved RENAME TO gone");
    await viewer.page("gone");
    const { databases } = await admin.call(listDatabases);
    expect(databases[0].warnings.map(({ message }) => message).join()).toContain("moved.pin");
    const { checks } = await admin.call(checkHealth, { only: "masking" });
    expect(checks[0].status).toBe("fail");
  });

  test("an entry that names nothing masks what it may have meant", async () => {
    const { admin, viewer } = await open(["notes.bdoy", "persons.bio"]);
    expect((await viewer.page("notes")).error.why).toContain("notes.bdoy");
    expect((await viewer.page("people")).rows[0]).toEqual(["1", null, "Ann", null, null]);
    expect((await admin.report()).warnings).toHaveLength(2);
  });

  test("the console and exports of queries are refused without a restricted login", async () => {
    const { admin, editor, viewer } = await open();
    for (const run of [editor.query, viewer.query, editor.exportQuery])
      expect((await run("SELECT 1")).error.message).toContain("masked columns");
    expect((await admin.query("SELECT ssn FROM people WHERE id = 1")).results[0].rows).toEqual([
      [`${SECRET}-b`],
    ]);
  });
}
