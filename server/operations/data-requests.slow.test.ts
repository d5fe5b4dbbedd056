import { afterEach, describe, expect, test } from "vitest";
import {
  forEachEngine,
  forEachWayOfWriting,
  startWithNames,
} from "../../test/support/conformance/suite";
import { createDatabase } from "../../test/support/database";
import { failure } from "../../test/support/engine";
import { openTeamHere } from "../../test/support/team-here";
import { callerOf } from "../access/caller";
import { currentStudio } from "../runtime/studio";
import { getTransfer, transferResult } from "../transfer/transfers";
import { searchAudit } from "./audit";
import { endTransaction, runQuery } from "./console";
import {
  approveDataRequest,
  listDataRequests,
  openDataRequest,
  readDataRequest,
  rejectDataRequest,
  runDataRequest,
} from "./data-requests";
import { startImport, uploadFile } from "./import";
import { stopStudio } from "./lifecycle";
import { commitChanges } from "./tables";
import { planUndo } from "./undo";

const person = (name: string, role) => callerOf(name, { role, databaseRoles: {} });
const [eve, ada, bob, val] = [
  person("eve", "editor"),
  person("ada", "admin"),
  person("bob", "admin"),
  person("val", "viewer"),
];
const database = "production";
const WRITE = { database, confirm: database };
const NEEDS_APPROVAL = { code: "approval_required", details: { kinds: ["data"] } };

async function openTeamOn(url: string, keys: object = { approveAboveRows: 2 }) {
  await openTeamHere((await createDatabase()).url, url, {}, keys);
}

const ask = (change: object, caller = eve) =>
  openDataRequest(caller, { ...WRITE, title: "Tidy up", ...change });
const read = (id: number, caller = ada) => readDataRequest(caller, { database, id });
const approve = (id: number, more = {}) => approveDataRequest(ada, { database, id, ...more });
const run = (id: number, caller = eve) => runDataRequest(caller, { ...WRITE, id });

afterEach(() => stopStudio());

forEachEngine((subject) => {
  test("a large change is refused, shown, approved, and run once", async () => {
    const { witness, stored, rows } = await startWithNames(subject);
    await openTeamOn(witness.url);
    const sql = subject.statements.renameAll;
    expect(await failure(runQuery(eve, { ...WRITE, sql }))).toMatchObject(NEEDS_APPROVAL);
    const { id } = await ask({ sql });
    expect((await failure(run(id))).code).toBe("approval_required");
    expect(await stored()).toEqual(rows);

    const { preview, ...request } = await read(id);
    expect(request).toMatchObject({ rows: 5, mayBeMore: false, state: "open" });
    expect(preview.statements).toEqual([sql]);
    expect(preview.samples[0].rows.map(({ before }) => before)).toEqual(rows);

    await approve(id);
    const runs = await Promise.allSettled([run(id), run(id)]);
    expect(runs.map(({ status }) => status).sort()).toEqual(["fulfilled", "rejected"]);
    expect(await stored()).not.toEqual(rows);
    expect(await stored()).toEqual(preview.samples[0].rows.map(({ after }) => after));
    expect((await read(id)).events.map(({ kind }) => kind)).toEqual([
      "opened",
      "approved",
      "applied",
    ]);
  });

  test("it is rolled back if it has grown since the approval", async () => {
    const { witness, stored, spec } = await startWithNames(subject);
    await openTeamOn(witness.url);
    const sql = subject.statements.renameAll;
    const [exact, roomy] = [(await ask({ sql })).id, (await ask({ sql })).id];
    await approve(exact);
    await approve(roomy, { maxRows: 6 });
    await witness.insert(spec, [[subject.whole(1), subject.text("late")]]);
    const before = await stored();
    expect((await failure(run(exact))).why).toContain("6 rows");
    expect(await stored()).toEqual(before);
    expect((await read(exact)).state).toBe("outgrown");
    expect(await run(roomy)).toMatchObject({ rows: 6 });
  });
});

async function lastEdit() {
  const { entries } = await searchAudit(ada, { action: "rows.change" });
  return planUndo(ada, { database, id: entries[0].id });
}

forEachWayOfWriting((subject) => {
  test("an undo takes back each kind of edit, unless the row has changed again", async () => {
    const { witness, name, spec, stored, rows } = await startWithNames(subject);
    await openTeamOn(witness.url, {});
    const key = (index: number) => ({ [subject.key]: rows[index][0] });
    const commit = (changes) =>
      commitChanges(ada, { ...WRITE, ...name, changes, allow: ["partial"] });
    await commit([
      { op: "update", key: key(3), values: { name: subject.text("new") } },
      { op: "delete", key: key(1) },
      { op: "insert", values: { [subject.key]: subject.whole(7), name: subject.text("seven") } },
    ]);
    await commit((await lastEdit()).changes);
    expect(await stored()).toEqual(rows);

    await commit([{ op: "update", key: key(0), values: { name: subject.text("mine") } }]);
    await witness.set(spec, rows[0][0], "name", subject.text("theirs"));
    expect((await failure(commit((await lastEdit()).changes))).code).toBe("conflict");
  });
});

describe("on PostgreSQL", () => {
  const SHOP = `
    CREATE TABLE customer (id serial PRIMARY KEY, name text DEFAULT 'nobody', credit numeric(6, 2), twice int GENERATED ALWAYS AS (id * 2) STORED);
    CREATE TABLE "Order" (id serial PRIMARY KEY, customer int REFERENCES customer ON DELETE CASCADE, note text);
    INSERT INTO customer (name) VALUES ('Ada'), ('Grace'), ('Edsger');
    INSERT INTO "Order" (customer) SELECT 1 FROM generate_series(1, 4);
    CREATE FUNCTION purge() RETURNS void LANGUAGE sql AS 'DELETE FROM "Order"';
    CREATE TABLE signal (id int);
    CREATE FUNCTION late() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN PERFORM purge(); RETURN NULL; END';
    CREATE CONSTRAINT TRIGGER late AFTER INSERT ON signal INITIALLY DEFERRED FOR EACH ROW EXECUTE FUNCTION late()`;
  const customer = { schema: "public", table: "customer" };

  async function shop(keys?: object) {
    const witness = await createDatabase(SHOP);
    await openTeamOn(witness.url, keys);
    return {
      witness,
      orders: async () => Number(await witness.value('SELECT count(*) FROM "Order"')),
    };
  }

  test("rows count however they are reached", async () => {
    const { orders } = await shop();
    for (const sql of [
      "DELETE FROM customer WHERE id = 1",
      "SELECT purge()",
      `WITH gone AS (DELETE FROM "Order" RETURNING 1) SELECT set_config('a.b', 'c', true)`,
      `EXPLAIN ANALYZE DELETE FROM signal; WITH gone AS (DELETE FROM "Order") SELECT 1`,
      `DELETE FROM "Order" WHERE id < 3; DELETE FROM "Order"`,
      "INSERT INTO signal VALUES (1)",
    ])
      expect(await failure(runQuery(eve, { ...WRITE, sql })), sql).toMatchObject(NEEDS_APPROVAL);
    expect((await failure(runQuery(eve, { ...WRITE, sql: 'TRUNCATE "Order"' }))).code).toBe(
      "approval_required",
    );
    const changes = [{ op: "delete", key: { id: "1" } }];
    expect(await failure(commitChanges(eve, { ...WRITE, ...customer, changes }))).toMatchObject(
      NEEDS_APPROVAL,
    );
    expect(await orders()).toBe(4);
    await runQuery(eve, { ...WRITE, sql: `DELETE FROM "Order" WHERE id < 3` });
    expect(await orders()).toBe(2);
  });

  test("the runs of one transaction count together, and can be asked for together", async () => {
    const { orders } = await shop();
    const first = { sql: `DELETE FROM "Order" WHERE id < :n`, parameters: { n: "3" } };
    const second = { sql: `DELETE FROM "Order" WHERE id = :n`, parameters: { n: "3" } };
    const { transaction } = await runQuery(eve, { ...WRITE, ...first, hold: true });
    const refused = runQuery(eve, { database, ...second, transaction: transaction.id });
    expect(await failure(refused)).toMatchObject(NEEDS_APPROVAL);
    const ending = endTransaction(eve, { database, id: transaction.id, ending: "commit" });
    expect((await failure(ending)).code).toBe("transaction_ended");

    const { id } = await ask({ ...second, earlier: [first] });
    await approve(id);
    await run(id);
    expect(await orders()).toBe(1);
  });

  test.each([
    [
      `UPDATE "Order" o SET note = c.name FROM customer c WHERE c.id = o.customer AND o.id = 2;`,
      ["2", "1", null],
      ["2", "1", "Ada"],
    ],
    [
      `BEGIN; DELETE FROM ONLY public."Order" USING customer -- why\n WHERE name = 'Ada' RETURNING *; COMMIT`,
      ["1", "1", null],
      null,
    ],
    [
      `WITH c AS (SELECT 3 AS id) UPDATE "Order" SET note = 'x' WHERE id IN (TABLE c)`,
      ["3", "1", null],
      ["3", "1", "x"],
    ],
    [
      `INSERT INTO "Order" (customer, note) SELECT id, name FROM customer ORDER BY id`,
      null,
      ["1", "Ada"],
    ],
  ])("samples of %s", async (sql, before, after) => {
    const { orders } = await shop();
    const { preview } = await read((await ask({ sql })).id);
    expect(preview.samples[0].rows[0]).toEqual({ before, after });
    expect(await orders()).toBe(4);
  });

  test("it takes a second person, and only its author runs it", async () => {
    const { orders } = await shop();
    const { id } = await ask({ sql: "SELECT purge()" }, ada);
    expect((await failure(approve(id))).message).toContain("your own");
    const token = { ...bob, name: "token:ci", isToken: true };
    expect((await failure(approveDataRequest(token, { database, id }))).code).toBe("forbidden");
    expect((await read(id, val)).preview).toBeNull();
    await approveDataRequest(bob, { database, id });
    expect((await failure(run(id, eve))).code).toBe("forbidden");
    await rejectDataRequest(bob, { database, id });
    expect((await failure(run(id, ada))).code).toBe("conflict");
    expect((await failure(ask({ sql: "DROP TABLE signal" }))).message).toContain("schema");
    expect(await orders()).toBe(4);
  });

  test("only an admin can override, and the log says so", async () => {
    const { orders } = await shop();
    const override = async (caller) =>
      runDataRequest(caller, {
        ...WRITE,
        id: (await ask({ sql: "SELECT purge()" }, caller)).id,
        override: "Outage",
      });
    expect((await failure(override(eve))).code).toBe("forbidden");
    await override(ada);
    expect(await orders()).toBe(0);
    const { entries } = await searchAudit(ada, { status: "override" });
    expect(entries[0]).toMatchObject({ actor: "ada", outcome: { status: "done" } });
  });

  test("staged changes are approved with their cascades, and can be undone", async () => {
    const { orders, witness } = await shop();
    const { id } = await ask({ ...customer, changes: [{ op: "delete", key: { id: "1" } }] });
    expect(await read(id)).toMatchObject({
      rows: 5,
      preview: { samples: [{ rows: [{ before: ["1", "Ada", null, "2"], after: null }] }] },
    });
    await approve(id);
    await run(id);
    expect(await orders()).toBe(0);
    const { changes, warnings } = await lastEdit();
    expect(warnings).toEqual(["What the delete did to rows of Order is not undone."]);
    await commitChanges(ada, { ...WRITE, ...customer, changes });
    expect(await witness.value("SELECT name FROM customer WHERE id = 1")).toBe("Ada");
  });

  test("an approval serves one import of that very file", async () => {
    const { witness } = await shop();
    const upload = async (text: string) => {
      const content = (async function* () {
        yield Buffer.from(text);
      })();
      return (await uploadFile(eve, { name: "people.csv", content })).upload;
    };
    const options = { onConflict: "update" };
    async function importText(text: string) {
      const { id } = await startImport(eve, {
        ...WRITE,
        ...customer,
        options,
        upload: await upload(text),
      });
      return transferResult(getTransfer(currentStudio(), id, eve));
    }
    const FILE = "id,name\n1,A\n8,B\n9,C\n";
    expect(await failure(importText(FILE))).toMatchObject(NEEDS_APPROVAL);
    const { id } = await ask({ ...customer, options, upload: await upload(FILE) });
    expect((await read(id)).preview.samples[0].rows.slice(0, 2)).toMatchObject([
      { before: ["1", "Ada", null, "2"], after: ["1", "A", null, "2"] },
      { before: null },
    ]);
    await approve(id);
    expect(await failure(importText(FILE.replace("C", "D")))).toMatchObject(NEEDS_APPROVAL);
    await importText(FILE);
    expect(await witness.value("SELECT count(*)::int FROM customer")).toEqual("5");
    expect(await failure(importText(FILE))).toMatchObject(NEEDS_APPROVAL);
    expect((await listDataRequests(val, { database })).requests).toMatchObject([
      { state: "applied" },
    ]);
  });

  test("an undo knows the keys, defaults and spellings that the database chose", async () => {
    const { witness } = await shop({});
    const all = () => witness.value("SELECT json_agg(c ORDER BY id)::text FROM customer c");
    const before = await all();
    const commit = (changes) => commitChanges(ada, { ...WRITE, ...customer, changes });
    await commit([
      { op: "insert", values: { credit: "1.5" } },
      { op: "update", key: { id: "2" }, values: { id: "20", credit: "3" }, defaults: ["name"] },
    ]);
    await commit((await lastEdit()).changes);
    expect(await all()).toBe(before);

    await failure(commit([{ op: "update", key: { id: "99" }, values: { name: "x" } }]));
    expect((await failure(lastEdit())).why).toBe("The edit stored nothing.");
  });

  test("without the key, nothing needs an approval", async () => {
    const { orders } = await shop({});
    await runQuery(eve, { ...WRITE, sql: "SELECT purge()" });
    expect(await orders()).toBe(0);
  });
});
