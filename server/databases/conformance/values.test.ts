import fc from "fast-check";
import { expect, test } from "vitest";
import { forEachEngine, readPages, tableOf } from "../../../test/support/conformance/suite";
import { change, open } from "../../../test/support/engine";

async function checkType(subject, witness, database, type, numRuns) {
  const { key, whole } = subject;
  const samples = fc.sample(fc.option(subject.types[type], { freq: 8 }), { seed: 20, numRuns });
  const spec = tableOf(subject, { original: type, typed: type, copy: type });
  const name = await witness.create(spec);
  await witness.insert(
    spec,
    samples.map((sample, id) => [whole(id), sample, null, null]),
  );
  const shown = (request) => readPages(database, name, spec, { limit: 1000, ...request });

  // `typed` gets the value as a person might spell it, and `copy` as the studio showed it.
  const rows = await shown();
  const updates = rows.map(([id, original], index) =>
    change("update", {
      key: { [key]: id },
      values: { typed: samples[index], copy: original },
      expected: { original, copy: null },
    }),
  );
  const inserts = rows.map(([, original], index) =>
    change("insert", {
      values: { [key]: whole(numRuns + index), original, typed: samples[index], copy: original },
    }),
  );
  await database.rows.commitChanges(name, [...updates, ...inserts]);
  const stored = (await witness.read(spec)).map(([, ...cells]) => cells);
  const thrice = stored.slice(0, numRuns).map(([original]) => [original, original, original]);
  expect(stored).toEqual([...thrice, ...thrice]);
  expect(thrice).toHaveLength(numRuns);

  // Every value can also be filtered for, and paged past.
  const [id, value] = rows.find(([, original]) => original !== null);
  const found = await shown({ filters: [{ column: "original", op: "eq", value }] });
  expect(found.map(([foundId]) => foundId)).toContain(id);
  const sort = [{ column: "original", descending: false }];
  expect(await shown({ sort, limit: 7 })).toEqual(await shown({ sort }));
}

forEachEngine((subject) => {
  test("every type survives being read, written back and inserted", async () => {
    const witness = await subject.start();
    const database = open(await witness.awkwardUrl());
    const types = Object.keys(subject.types);
    const numRuns = Math.max(25, Math.ceil(120 / types.length));
    for (const type of types) {
      const checking = checkType(subject, witness, database, type, numRuns);
      await expect.soft(checking, type).resolves.toBeUndefined();
    }
  });
});
