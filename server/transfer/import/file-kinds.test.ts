import { gzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { failure } from "../../../test/support/engine";
import { newTransfers } from "../../../test/support/transfer";
import { looksLikeSql } from "./file-kinds";

const TABLE = "CREATE TABLE t (a text, b text)";

test("other kinds of file are named, even where they could pass for a column of text", async () => {
  const { load, witness } = await newTransfers(TABLE);
  const kinds = {
    gzip: gzipSync("a\n1\n"),
    "custom format": "PGDMP\x01\x0e\0",
    Parquet: "PAR1\x15\x04",
    SQLite: "SQLite format 3\0",
    "old xls": Buffer.from("d0cf11e0a1b11ae1", "hex"),
    "unknown kind": "ab\0\0\0\0\0\0cd",
    HTML: "<html>\n<table><tr><td>a</td></tr></table>",
    XML: '<?xml version="1.0"?>\n<rows/>',
    "Git LFS": "version https://git-lfs.github.com/spec/v1\n",
    "drawn as text": " a | b\n---+---\n 1 | 2\n",
  };
  for (const [kind, content] of Object.entries(kinds))
    expect.soft((await failure(load(content, { header: false }))).message).toContain(kind);
  expect((await failure(load("", { name: "failed.json" }))).message).toContain("it is empty");
  expect(await witness.value("SELECT count(*) FROM t")).toBe("0");
});

test("headings that are words of SQL do not make a file SQL", () => {
  const headers = [
    "begin;end\n1;2\n",
    "Copy,From\n",
    "set;name;\n",
    "Update;Insert\n",
    "create table,id\n",
  ];
  expect(headers.filter(looksLikeSql)).toEqual([]);
});

test("a file that is too wide names the limit, in a few words", async () => {
  const { load } = await newTransfers(TABLE);
  const names = Array.from({ length: 2500 }, (_, index) => `column_${index}`);
  for (const delimiter of [",", ";", "\t"]) {
    const error = await failure(load(`${names.join(delimiter)}\n`.repeat(2)));
    expect([error.message, error.why]).toEqual([
      "f:1: it has too many fields.",
      "A row may have up to 2,000.",
    ]);
  }
  expect(JSON.stringify(await failure(load(`${names.join(":")}\n1\n`))).length).toBeLessThan(1000);
});

test("options without effect, and rows that probably mean something else, are noted", async () => {
  const { load } = await newTransfers(TABLE);
  expect((await load("a,b\n\\N,1\na,b\n", { sheet: "S", key: ["a"] })).notes).toEqual([
    "--sheet has no effect, because the file is read as csv.",
    "--key has no effect, because no rows are updated.",
    "Line 3 repeats the header, and is read as a row.",
    "\\N on line 2 is read as text. If it means NULL, say so with --null.",
  ]);
});
