import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { changeUrl } from "../../test/support/database";
import { filter, maskedStudio, SECRET } from "../../test/support/masking";
import { createMongoDatabase, lacksMongo, type MongoWitness } from "../../test/support/mongodb";
import { previewCollectionEdit } from "../operations/collections";

describe.skipIf(lacksMongo)("MongoDB", () => {
  let witness: MongoWitness;
  const person = (_id: number, name: string) => ({
    _id,
    ssn: `${SECRET}-${_id}`,
    name,
    home: { city: "Oslo", code: { [SECRET]: 1 }, floor: "2" },
    cards: [{ kind: "visa", pan: SECRET }],
  });
  const dropped = ["ssn", "home.code", "cards.pan"];
  beforeAll(async () => {
    witness = await createMongoDatabase({ on: "standalone" });
    const { db } = witness;
    await db.collection("people").insertMany([person(1, "Ann"), person(2, "Bob")]);
    await db.collection("notes").insertOne({ _id: 1, body: "plain" });
    const lookup = { $lookup: { from: "people", pipeline: [], as: "all" } };
    for (const [name, viewOn, pipeline] of [
      ["names", "people", [{ $project: { name: 1 } }]],
      ["bare", "people", [{ $unset: dropped }]],
      ["half", "people", [{ $unset: "ssn" }]],
      ["moved", "people", [{ $project: { name: "$ssn" } }]],
      ["nested", "moved", []],
      ["joined", "notes", [{ $facet: { inner: [lookup] } }]],
      ["united", "notes", [{ $unionWith: "people" }]],
    ])
      await db.createCollection(name, { viewOn, pipeline });
  });
  afterAll(() => witness?.stop());
  const open = (config = {}, paths = dropped.map((path) => `people.${path}`)) =>
    maskedStudio(
      { url: witness.url, masked: paths.map((path) => `${witness.name}.${path}`), ...config },
      witness.name,
    );
  const key = { _id: '{"$numberInt":"1"}' };

  test("masked fields are left out at any depth", async () => {
    const { viewer } = await open();
    const page = await viewer.page("people", { limit: 1 });
    expect(page.rows).toEqual([
      [key._id, '"Ann"', '{"city":"Oslo","floor":"2"}', '[{"kind":"visa"}]', null],
    ]);
    expect(page.columns.at(-1)).toMatchObject({ name: "ssn", masked: true });
    expect((await viewer.describe("people")).columns.at(-1)).toMatchObject({
      name: "ssn",
      masked: true,
    });
    expect((await viewer.lookup("people", { keys: [key] })).rows).toEqual(page.rows);
    expect((await viewer.structure("people")).columns.map(({ name }) => name)).toContain(
      "home.city",
    );
    expect((await viewer.page("people", { project: "{ssn: 1, home: 1}" })).rows).toHaveLength(2);
    for (const format of ["json", "csv"])
      expect((await viewer.exportTable("people", { format })).text).toContain("Oslo");
  });

  test("no query can probe them", async () => {
    const { editor } = await open();
    const answers = await Promise.all([
      ...[
        filter("home.code.x", "null"),
        filter("cards.0.pan", "starts", "h"),
        { where: "{$or: [{name: 'a'}, {ssn: /^h/}]}" },
        { where: "{cards: {$elemMatch: {pan: /^h/}}}" },
        { where: "{$expr: {$gt: [{$bsonSize: '$$ROOT'}, 9]}}" },
        { where: "{$jsonSchema: {required: ['ssn']}}" },
        { sort: "home" },
        { project: "{a: '$ssn'}" },
      ].map((input) => editor.page("people", input)),
      editor.count("people", { where: "{ssn: /^h/}" }),
      editor.exportTable("people", { sort: "home.code" }),
      editor.call(previewCollectionEdit, {
        schema: witness.name,
        table: "people",
        edit: { kind: "set-validator", validator: "{ssn: /^h/}" },
      }),
    ]);
    expect(answers.map(({ error }) => error?.code)).toEqual(answers.map(() => "forbidden"));
    expect((await editor.page("people", { search: SECRET })).rows).toEqual([]);
    expect((await editor.page("people", filter("home.city", "eq", "Oslo"))).rows).toHaveLength(2);
  });

  test("an edit beside a masked field keeps it", async () => {
    const { editor } = await open();
    const update = (values, expected = {}) =>
      editor.commit("people", { op: "update", key, values, expected });
    const seen = { home: '{"city":"Oslo","floor":"2"}' };
    expect(await update({ home: '{"city":"Bergen","floor":"2"}' }, seen)).toEqual({ applied: 1 });
    expect((await update({ home: "{}" }, seen)).error.details.current).toEqual([
      ["home", '{"city":"Bergen","floor":"2"}'],
    ]);
    for (const values of [
      { home: null },
      { home: '{"code":"a"}' },
      { cards: "[]" },
      { ssn: null },
      { "home.code": '"a"' },
    ])
      expect((await update(values)).error.code, JSON.stringify(values)).toBe("forbidden");
    const imported = await editor.importFile(
      "people",
      "people.json",
      '[{"_id":1,"home":{"city":"Rome"}}]',
      { onConflict: "update" },
    );
    expect(imported.error.code).toBe("forbidden");
    const stored = await witness.db.collection("people").findOne({ _id: 1 });
    expect(JSON.stringify(stored)).toBe(JSON.stringify(person(1, "Ann")).replace("Oslo", "Bergen"));
  });

  test("a view is hidden unless it first drops them", async () => {
    const { viewer } = await open();
    for (const view of ["half", "moved", "nested", "joined", "united"])
      expect((await viewer.page(view)).error.code, view).toBe("forbidden");
    for (const view of ["names", "bare"])
      expect((await viewer.page(view)).rows, view).toHaveLength(2);
  });

  test("a field or a collection that is missing may have been renamed", async () => {
    const { admin, viewer } = await open({}, [
      "notes.text",
      ...dropped.map((path) => `persons.${path}`),
    ]);
    expect((await viewer.page("notes")).error.code).toBe("forbidden");
    expect((await viewer.page("people")).rows).toHaveLength(2);
    expect((await admin.report()).warnings).toHaveLength(4);
  });

  test("the console runs only as the user that the studio's commands make", async () => {
    const first = await open();
    expect((await first.editor.query("db.notes.find()")).error.why).toContain(
      "The login of url may",
    );
    async function runScript() {
      const { script } = await first.admin.report();
      for (const [, name, command] of script.text.matchAll(
        /^db\.getSiblingDB\("(.*?)"\)\.runCommand\((\{.*?^\})\);/gms,
      ))
        await witness.client.db(name).command(JSON.parse(command));
      return script;
    }
    const { user, text } = await runScript();
    await runScript();
    const password = /"pwd": "(.*?)"/.exec(text)?.[1];
    const maskedUrl = changeUrl(witness.url, {
      username: user,
      password,
      search: `authSource=${witness.name}`,
    });
    const { editor, viewer } = await open({ maskedUrl });
    expect((await viewer.query("db.people_masked.find()")).results[0].rows).toHaveLength(2);
    expect((await editor.exportQuery("db.people_masked.find()")).text).toContain("Ann");
    for (const sql of [
      "db.people.find()",
      "db.notes.aggregate([{$unionWith: 'people'}])",
      "db.moved.find()",
    ])
      expect((await editor.query(sql)).error.code, sql).toBe("missing_privilege");
    await witness.db.command({ grantRolesToUser: user, roles: ["read"] });
    expect((await editor.query("db.notes.find()")).error.why).toContain(
      `may find in ${witness.name}.*`,
    );
  });
});
