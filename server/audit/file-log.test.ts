import { readFileSync } from "node:fs";
import { join } from "node:path";
import { Readable } from "node:stream";
import { expect, test } from "vitest";
import { failure } from "../../test/support/engine";
import { createProject } from "../../test/support/project";
import { packageRoot } from "../../test/support/server";
import { fileAuditLog } from "./file-log";

const LOG = readFileSync(join(packageRoot, "test/fixtures/local-v1/audit.jsonl"), "utf8");
const LINES = LOG.trim().split("\n");

async function read(content: string | Buffer) {
  const warnings: string[] = [];
  const log = fileAuditLog(createProject({ ".studio/audit.jsonl": content }));
  const entries = await Readable.from(
    log.search({}, undefined, (warning) => warnings.push(warning)),
  ).toArray();
  return { entries, warnings };
}

test.each(["\r\n", "\r", "\n\n", " \n"])("lines that end in %j are read whole", async (end) => {
  expect(await read(LOG.replaceAll("\n", end))).toEqual({
    entries: (await read(LOG)).entries,
    warnings: [],
  });
});

test.each([
  ["a torn line", LINES.toSpliced(2, 0, '{"id":"torn').join("\n"), 4, ["Line 3 "]],
  ["a line of another shape", `${LOG}{"at":"2001-01-01"}\nnull`, 4, ["Line 9 ", "Line 8 "]],
  ["an unknown outcome", LOG.replace('"refused"', '"postponed"'), 4, ["Line 6 "]],
  ["a removed entry", LINES.slice(1).join("\n"), 3, ["1 outcome without an entry"]],
  [
    "Latin-1",
    Buffer.from(LOG, "latin1"),
    4,
    ["Line 3 of .studio/audit.jsonl is not UTF-8", "Line 1 "],
  ],
  ["many bad lines", LOG + "x\n".repeat(7), 4, [...Array(5).fill("Line "), "2 more damaged lines"]],
])("%s is named", async (_, content, count, texts) => {
  const { entries, warnings } = await read(content);
  expect(warnings).toEqual(texts.map((text) => expect.stringContaining(text)));
  expect(entries).toHaveLength(count);
});

test("nothing is added to a file that was saved as UTF-16", async () => {
  const bytes = Buffer.from(`\uFEFF${LOG}`, "utf16le");
  const root = createProject({ ".studio/audit.jsonl": bytes });
  expect((await failure(fileAuditLog(root).append(JSON.parse(LINES[0])))).why).toContain("UTF-16");
  expect(readFileSync(join(root, ".studio/audit.jsonl"))).toEqual(bytes);
});
