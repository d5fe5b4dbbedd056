import { describe, expect, test } from "vitest";
import { openMongo, page } from "../../../../test/support/engine";
import { lacksMongo } from "../../../../test/support/mongodb";

describe.skipIf(lacksMongo)("what a read of documents says about itself", () => {
  test("a search warns once there are documents whose fields it has not seen", async () => {
    const { witness, database } = await openMongo();
    const search = () => database.rows.readPage(witness.table("t"), page({ search: "needle" }));
    await witness.db.collection("t").insertOne({ _id: 0, a: "hay" });
    expect((await search()).warnings).toBeUndefined();
    await witness.db
      .collection("t")
      .insertMany(Array.from({ length: 100 }, (_, index) => ({ _id: index + 1 })));
    await witness.db.collection("t").insertOne({ _id: 101, rare: "needle" });
    expect(await search()).toMatchObject({ rows: [], warnings: [{ kind: "partial-search" }] });
  });

  test("a primary has no lock", async () => {
    const { database } = await openMongo();
    expect(await database.readServerLock()).toBeNull();
  });
});
