import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { strFromU8, unzipSync } from "fflate";
import { expect, test } from "vitest";
import { forEachEngine, startWith, tableOf } from "../../test/support/conformance/suite";
import { maskedStudio } from "../../test/support/masking";
import { createProject } from "../../test/support/project";
import { getTransfer } from "../transfer/transfers";
import { prepareTableExport, sendExport } from "./export";
import { startImport } from "./import";
import { listSavedViews, saveView } from "./saved-views";
import { spellInserts } from "./tables";

const WORDS = ["=1+1", "007", "'=2", ' a,"b"\r\n_x0041_\u0001<é😀>\\ ', null];
const IDS = [1, 2, 3, 4, 39136111000001105n];
const is = (column, value) => ({ column, op: "eq", value });

forEachEngine((subject) => {
  const { whole, text, key } = subject;
  const rows = WORDS.map((word, index) => [whole(IDS[index]), word && text(word)]);
  const isSql = key !== "_id";
  async function start(config = (_name) => ({})) {
    const started = await startWith(subject, tableOf(subject, { word: "text" }), rows);
    const { witness, name } = started;
    return {
      ...started,
      ...(await maskedStudio({ url: witness.url, ...config(name) }, name.schema)),
    };
  }

  test("OR groups narrow pages, counts and exports, and a bad one is refused", async () => {
    const { admin } = await start();
    const and = [
      { column: key, op: "gt", value: "2" },
      { column: "word", op: "null" },
    ];
    const filter = JSON.stringify([
      { or: [is(key, "1"), is(key, "2"), { and }] },
      { column: key, op: "neq", value: "2" },
    ]);
    expect((await admin.page("t", { filter })).rows).toEqual([rows[0], rows[4]]);
    expect((await admin.count("t", { filter, exact: true })).count).toBe("2");
    expect(
      (await admin.exportTable("t", { filter, format: "ndjson" })).text.trim().split("\n"),
    ).toHaveLength(2);
    const deep = [1, 2, 3, 4, 5].reduce((term) => ({ or: [term] }), is(key, "1"));
    const many = { or: Array(51).fill(is(key, "1")) };
    for (const term of [
      { or: [] },
      { or: [{}] },
      { or: [is(key, "1")], and: [] },
      null,
      deep,
      many,
    ])
      expect((await admin.page("t", { filter: JSON.stringify([term]) })).error.code).toBe(
        "invalid_input",
      );
  });

  test("a masked column is refused in a group and a WHERE, and hides an admin's saved view", async () => {
    const { admin, editor, viewer, name } = await start(({ schema }) => ({
      masked: [`${schema}.t.word`],
    }));
    const filter = JSON.stringify([{ or: [is(key, "1"), { and: [is("word", "hush")] }] }]);
    const where = isSql ? "word = '007'" : "{ word: '007' }";
    for (const read of [editor.page, editor.count, editor.exportTable])
      for (const input of [{ filter }, { where }])
        expect((await read("t", input)).error.code).toBe("forbidden");
    expect((await admin.page("t", { where })).rows).toEqual([rows[1]]);

    const save = (who, title, view, version?) =>
      who.call(saveView, { ...name, name: title, view, version });
    const names = async (who) =>
      (await who.call(listSavedViews, name)).views.map((one) => one.name);
    await save(admin, "secret", { filter });
    const { saved } = await save(editor, "Plain", {
      sort: `-${key}`,
      columns: { hidden: ["word"] },
    });
    expect(saved.view).toMatchObject({
      sort: `-${key}`,
      columns: { hidden: ["word"], pinned: [] },
    });
    expect(await names(admin)).toEqual(["Plain", "secret"]);
    expect(await names(viewer)).toEqual(["Plain"]);
    expect((await save(viewer, "mine", {})).error.code).toBe("forbidden");
    expect((await save(editor, "plain", {})).error.code).toBe("conflict");
    expect((await save(editor, "bad", { filter: "[1]" })).error.code).toBe("invalid_input");
    await save(editor, "Plain", null, saved.version);
    expect(await names(viewer)).toEqual([]);
  });

  test("a workbook keeps every value, and our importer reads it back", async () => {
    const { admin, studio, name, stored } = await start();
    const input = { database: "db", ...name };
    const chunks: Buffer[] = [];
    const { id } = await prepareTableExport(admin.caller, { ...input, format: "xlsx" });
    await (await sendExport(admin.caller, { id, sink: async (chunk) => void chunks.push(chunk) }))
      .finished;
    const file = Buffer.concat(chunks);
    const sheet = strFromU8(unzipSync(file)["xl/worksheets/sheet1.xml"]);
    expect(sheet).toContain("<v>4</v>");
    expect(sheet).toContain(">39136111000001105</t>");
    expect(sheet).not.toContain("<f>");

    const before = await stored();
    await admin.query(isSql ? "DELETE FROM t" : "db.t.deleteMany({ _id: { $gt: 0 } })", {
      allow: ["lint", "immediate"],
    });
    expect(await stored()).toEqual([]);
    const path = join(createProject({}), "t.xlsx");
    writeFileSync(path, file);
    const upload = () => ({ name: "t.xlsx", path, bytes: file.length });
    const tracked = getTransfer(
      studio,
      (await startImport(admin.caller, { ...input, upload })).id,
      admin.caller,
    );
    await tracked.finished;
    expect(tracked.state.error).toBeFalsy();
    expect((await stored()).map(([, word]) => word).sort()).toEqual(
      before.map(([, word]) => word).sort(),
    );
    if (isSql) expect(await stored()).toEqual(before);

    if (/MySQL|MariaDB/.test(subject.label))
      await admin.query("ALTER TABLE t MODIFY word text", { allow: ["lint", "immediate"] });
    await admin.commit("t", {
      op: "insert",
      values: { [key]: whole(9), word: text("x".repeat(32_768)) },
    });
    expect((await admin.exportTable("t", { format: "xlsx" })).error.why).toContain(
      '"word" has 32,768',
    );
  });

  test("a result names its table only if each row is one row of it", async () => {
    const { admin, name } = await start();
    const originOf = async (sql) => (await admin.query(sql)).results[0].origin;
    if (!isSql) {
      expect(await originOf("db.t.find({}, { word: 1 })")).toEqual({
        ...name,
        columns: ["_id", "word"],
      });
      expect(await originOf('db.t.find({}, { _id: "$word" })')).toBeUndefined();
      return expect(await originOf("db.t.aggregate([])")).toBeUndefined();
    }
    expect(
      await originOf(
        "SELECT x.word AS id, id AS n, id + 1 FROM t AS x WHERE id IN (SELECT id FROM t);",
      ),
    ).toMatchObject({ ...name, columns: ["word", "id", null] });
    for (const sql of [
      "SELECT a.id, b.word FROM t a JOIN t b ON b.id = a.id + 1",
      "SELECT a.id, b.word FROM t a, t b",
      "SELECT * FROM (SELECT a.id, b.word FROM t a, t b) t",
      "SELECT id, word FROM t WHERE id = 1 UNION SELECT 2, 'x'",
    ])
      expect(await originOf(sql), sql).toBeUndefined();
    expect(
      (await originOf("SELECT id, (SELECT word FROM t WHERE id = 1) FROM t"))?.columns[1] ?? null,
    ).toBeNull();
  });

  if (!isSql) return;

  test("a WHERE narrows every read, stays inside its brackets, and only reads", async () => {
    const { admin, viewer, stored } = await start();
    const where = "id < 3 OR word = ') -- ;?' OR word IS NULL";
    const filter = JSON.stringify([{ column: "id", op: "gt", value: "1" }]);
    const first = await viewer.page("t", { where, filter, limit: 1 });
    const cursor = first.nextCursor;
    expect([...first.rows, ...(await viewer.page("t", { where, filter, cursor })).rows]).toEqual([
      rows[1],
      rows[4],
    ]);
    expect((await viewer.page("t", { where: "id > 0", filter, cursor })).error).toBeDefined();
    expect((await viewer.count("t", { where, exact: true })).count).toBe("3");
    expect((await viewer.exportTable("t", { where: "id = 2" })).text).toBe("id,word\n2,007\n");
    for (const bad of [
      "1=1) OR (1=1",
      "1=1; DELETE FROM t",
      "1=1 -- x",
      "1=1 /* x */",
      "word = 'a\\'",
      "word = 'a",
      "id = $1",
      "(1=1",
    ])
      expect((await admin.page("t", { where: bad })).error.message, bad).toContain(
        "cannot be used",
      );
    const refused = [
      "nope = 1",
      "set_config('DateStyle', 'SQL', false) <> ''",
      "pg_advisory_lock(1) IS NULL",
      "GET_LOCK('a', 0) = 1",
    ];
    for (const bad of refused)
      expect((await admin.page("t", { where: bad })).error, bad).toBeDefined();
    expect(
      (await viewer.page("t", { where: "EXISTS (SELECT 1 FROM pg_stat_activity)" })).error.code,
    ).toBe("forbidden");
    expect(await stored()).toHaveLength(5);
  });

  test("copied INSERTs store the same rows again", async () => {
    const { admin, name, stored } = await start();
    const before = await stored();
    const { statements } = await admin.call(spellInserts, {
      ...name,
      rows: rows.map(([id, word]) => ({ id, word })),
    });
    await admin.query(`DELETE FROM t; ${statements.join("\n")}`.replace("007", "008"));
    expect(await stored()).toEqual(before.with(1, [before[1][0], "008"]));
  });

  test("a view can be edited where it shows its table's key", async () => {
    const { admin, stored, database } = await start();
    for (const sql of [
      "CREATE TABLE child (id int PRIMARY KEY, t bigint, FOREIGN KEY (t) REFERENCES t (id) ON DELETE CASCADE)",
      "INSERT INTO child VALUES (1, 2)",
      "CREATE VIEW v AS SELECT word AS label, id AS n, (SELECT min(id) FROM t) AS least_id FROM t WHERE id < 9",
      "CREATE VIEW plain AS SELECT word AS label, id AS n, id + 1 AS next_id FROM t WHERE id < 9",
      "CREATE VIEW outer_view AS SELECT n AS k, label FROM plain ORDER BY n DESC",
      "CREATE VIEW keyless AS SELECT word, id + 0 AS id FROM t",
      "CREATE VIEW joined AS SELECT a.id, b.word FROM t a JOIN t b ON b.id = a.id + 1",
    ])
      expect((await admin.query(sql, { allow: ["lint", "immediate"] })).error).toBeUndefined();
    for (const view of ["keyless", "joined"]) {
      expect((await admin.describe(view)).lockedReason).toContain("view");
      expect((await admin.commit(view, { op: "delete", key: { id: "1" } })).error.code).toBe(
        "not_editable",
      );
    }
    const described = await admin.describe("plain");
    if (database.capabilities.dialect === "sqlite")
      return expect(described.lockedReason).toContain("view");
    expect(described).toMatchObject({ key: ["n"], lockedReason: null });
    expect(described.columns.map(({ generated }) => generated)).toEqual([false, false, true]);
    expect((await admin.describe("v")).key).not.toContain("least_id");
    expect((await admin.page("outer_view")).rows.map(([k]) => k)).toEqual(["4", "3", "2", "1"]);
    const remove = { op: "delete", key: { k: "2" } };
    expect((await admin.preview("outer_view", remove)).effects).toMatchObject([
      { table: "child", rows: 1 },
    ]);
    const update = {
      op: "update",
      key: { k: "1" },
      values: { label: "new" },
      expected: { label: "=1+1" },
    };
    expect(
      await admin.commit("outer_view", update, remove, { op: "insert", values: { k: "5" } }),
    ).toEqual({ applied: 3 });
    expect((await stored()).map(([id]) => id)).toEqual(["1", "3", "4", "5", "39136111000001105"]);
    expect((await admin.commit("outer_view", update)).error.code).toBe("conflict");
    expect((await admin.importFile("plain", "a.csv", "n\n7\n")).error.why).toContain(
      "Import into the table t",
    );
  });
});
