import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { packageRoot } from "../../test/support/server";
import { inDialogWords } from "./dialog-words";

/** After a word, unlike the decrement operator. */
const FLAG = /[a-z}"] \(?--(?!this\.)[a-z]/;

test("no advice of an import names a flag once it is in the dialog's words", () => {
  const advice = ["server/transfer/import", "server/databases/mongodb/transfer", "server/databases/postgres/transfer"]
    .flatMap((folder) => readdirSync(join(packageRoot, folder)).map((name) => join(packageRoot, folder, name)))
    .filter((file) => /(?<!\.test)\.ts$/.test(file))
    .flatMap((file) => readFileSync(file, "utf8").split("\n"))
    // The dialog does not start such an import until its box is ticked.
    .filter((line) => FLAG.test(line) && !line.includes("--allow-partial"))
    .map((line) => line.replace(/^[^"'`]*["'`]/, ""));
  expect(advice.length).toBeGreaterThan(15);
  expect(advice.map(inDialogWords).filter((words) => FLAG.test(words))).toEqual([]);
});
