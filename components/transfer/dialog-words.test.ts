import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { packageRoot } from "../../test/support/server";
import { inDialogWords } from "./dialog-words";

test.each([
  [
    'Say where it goes with --map "a.\n--null=COLUMN", or leave it out with --skip "a.\n--null".',
    "Say where it goes, or leave it out, in the menu under its heading.",
  ],
  [
    'Say where it goes with --map "a=COLUMN", or leave it out with --skip "a". If the file has no header, add --no-header.',
    'Say where it goes, or leave it out, in the menu under its heading. If the file has no header, untick "The file has a header".',
  ],
  [
    "Leave one out by its number, as with --skip 2.",
    "Leave one out in the menu under its heading.",
  ],
  [
    "Leave it out with --skip, or rename it with --map.",
    "Leave it out, or rename it, in the menu under its heading.",
  ],
  [
    "Choose --on-conflict skip or update, or leave the field out with --skip _id.",
    "Choose to skip or update it, or leave the field out in the menu under its heading.",
  ],
  ["Name the right --delimiter.", 'Name the right "Separator".'],
])("%j names the dialog's controls", (fix, expected) => expect(inDialogWords(fix)).toBe(expected));

/** After a word, unlike the decrement operator. */
const FLAG = /[a-z}"] \(?--(?!this\.)[a-z]/;

test("no advice of an import names a flag once it is in the dialog's words", () => {
  const advice = [
    "server/transfer/import",
    "server/databases/mongodb/transfer",
    "server/databases/postgres/transfer",
  ]
    .flatMap((folder) =>
      readdirSync(join(packageRoot, folder)).map((name) => join(packageRoot, folder, name)),
    )
    .filter((file) => /(?<!\.test)\.ts$/.test(file))
    .flatMap((file) => readFileSync(file, "utf8").split("\n"))
    // The dialog does not start such an import until its box is ticked.
    .filter((line) => FLAG.test(line) && !line.includes("--allow-partial"))
    // The dialog sends no format, and pg_restore's flags are its own.
    .filter((line) => !/--format|pg_restore/.test(line))
    .map((line) => line.replace(/^[^"'`]*["'`]/, ""));
  expect(advice.length).toBeGreaterThan(15);
  expect(advice.map(inDialogWords).filter((words) => FLAG.test(words))).toEqual([]);
});
