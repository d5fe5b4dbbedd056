import { expect, onTestFinished, test } from "vitest";
import { runStudioHere } from "../test/support/command-here";
import { createMongoDatabase, lacksMongo } from "../test/support/mongodb";
import { createProject } from "../test/support/project";

test.skipIf(lacksMongo)("imports into a new collection, and exports a part of it", async () => {
  const witness = await createMongoDatabase();
  onTestFinished(witness.stop);
  const options = {
    cwd: createProject({ "in.csv": "_id,zip\n1,007\n2,123\n" }),
    env: { DATABASE_URL: witness.url },
  };
  const run = (line: string) => runStudioHere(line.split(" "), options);
  expect((await run("import people in.csv --allow-partial")).stdout).toContain(
    "people: 2 inserted.",
  );
  expect((await run("export people --where {_id:1}")).stdout).toBe("_id,zip\n1,007\n");
  expect((await run("export --query db.people.find({_id:2}) --format ndjson")).stdout).toBe(
    '{"_id":{"$numberInt":"2"},"zip":"123"}\n',
  );
  expect(await run("export people --format sql")).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("json, ndjson, csv"),
  });
});
