// Inputs for the faults that parsers have had. The long ones are for work that grows by the square
// of the length, which would run into the time limit of a test.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { parseValue } from "../../lib/documents/parse";
import { hidePasswords } from "../../server/base/errors";
import { readEnvFiles } from "../../server/config/env-files";
import { splitScript } from "../../server/databases/mongodb/console/split";
import { mysqlParser } from "../../server/databases/mysql/parser";
import { postgresParser } from "../../server/databases/postgres/parser";
import { judgeHostKey, parseKnownHosts } from "../../server/databases/shared/ssh/known-hosts";
import { endOfCredentials } from "../../server/databases/shared/url-parts";
import { sqliteParser } from "../../server/databases/sqlite/parser";
import { readOtlp } from "../../server/monitoring/applications/otel/otlp";
import { engineFor } from "../../server/runtime/engines";
import { refuseTextKinds } from "../../server/transfer/import/file-kinds";
import { customFormat } from "../../server/transfer/import/xlsx/number-formats";
import { metric, otlp } from "../support/otel";
import { createProject } from "../support/project";
import { workbook } from "../support/transfer";
import { readAsFile } from "./files";
import { readProtobuf } from "./metrics";

const MANY = 500_000;
const lines = (count, line) => Array.from({ length: count }, (_, n) => line(n)).join("\n");

function envOf(text: string) {
  const file = join(createProject(), ".env");
  writeFileSync(file, text);
  return readEnvFiles([file], {});
}

test("in .env, a name that every object has is a name like any other", () => {
  const { variables } = envOf("A=pa$constructor\ntoString=b\nC=$toString");
  expect(Object.entries(variables)).toEqual([
    ["A", "pa$constructor"],
    ["toString", "b"],
    ["C", "b"],
  ]);
});

test("a .env file that would fill the stack or the memory is refused", () => {
  expect(() => envOf(lines(60, (n) => `A${n}=$A${n + 1}$A${n + 1}`))).toThrow("cannot be expanded");
  expect(() => envOf(lines(9000, (n) => `A${n}=$A${n + 1}`))).toThrow("cannot be expanded");
  expect(() => envOf(`A=1${"\n".repeat(MANY)}#`)).toThrow(".env:1 is past what");
  expect(envOf("?\n".repeat(100_000)).warnings[0].why).toContain("99999 more");
  const unclosed = "${A:-".repeat(190_000);
  expect(envOf(`B=${unclosed}`).variables.B).toBe(unclosed);
});

test("a pattern in known_hosts may be long, and have many stars", () => {
  const host = "a".repeat(60);
  const verdict = (pattern) =>
    judgeHostKey(parseKnownHosts(`${pattern} ssh-ed25519 a2V5`), host, 22, Buffer.from("key")).kind;
  expect(verdict("a".repeat(40_000))).toBe("unknown");
  expect(verdict(`${"*a".repeat(30)}b`)).toBe("unknown");
  expect(verdict(`${"*A".repeat(30)}?*`)).toBe("known");
  expect(verdict(`${host}?`)).toBe("unknown");
});

test("a URL with half a character is refused, and a long one is read", () => {
  const url = "mongodb://ada:\uD800@localhost";
  expect(() => engineFor(url).checkUrl(url, "/", {})).toThrow("URL cannot be used");
  expect(endOfCredentials(`a:b@host/db?name=${"/?@".repeat(100_000)}`)).toBe(3);
  const noLogin = "://a:".repeat(MANY);
  expect(hidePasswords(noLogin)).toBe(noLogin);
});

test("an OTLP point's flags may be anything", () => {
  const point = { asInt: "1", flags: { toString: 1, valueOf: 1 } };
  const { resources } = readOtlp(otlp([metric("db.client.connection.max", "sum", point)]));
  expect(resources[0].points[0].value).toBe(1);
});

test("an OTLP request with a great many parts is refused before it fills the memory", () => {
  const why = (text) => expect.objectContaining({ body: expect.objectContaining({ why: text }) });
  expect(() => readOtlp({ resourceMetrics: [{}, ...Array(MANY).fill(1)] })).toThrow(
    why(expect.stringMatching(/^resourceMetrics\.1: [^\n]+$/)),
  );
  expect(() => readProtobuf(Buffer.from("\n\0".repeat(2_000_000)))).toThrow(
    why(expect.stringContaining("half a million parts")),
  );
});

test("the shell's reader refuses endless numbers, and days before the calendar's first", () => {
  expect(() => parseValue(`${"1".repeat(MANY)}x`)).toThrow("is not a value");
  expect(() => parseValue(`Double("${"1".repeat(MANY)}x")`)).toThrow("is not a number");
  expect(() => parseValue('ISODate("-271821-04-19T23:59-01:00")')).toThrow("is not a date");
});

test("after a hundred broken statements, the rest of a shell script is one more", () => {
  const script = "db.\n".repeat(3000).concat("(!");
  const statements = splitScript(script);
  expect([statements.length, statements.at(-1).to]).toEqual([100, script.length]);
  expect(splitScript(`db.a(!${"\n".repeat(MANY)}!`)).toHaveLength(1);
});

test("a migration that is nested too deeply is refused, and PostgreSQL's parser lives on", async () => {
  for (let run = 0; run < 30; run++)
    await expect(
      postgresParser.splitFile(`SELECT 1;\nSELECT 1${"+1".repeat(50_000)}`, "a.sql"),
    ).rejects.toThrow("a.sql:2");
  const joins = "SELECT FROM a JOIN b ON true;\n".repeat(5100);
  const quotes = `SELECT '${"''".repeat(6000)}', ${"1".repeat(6000)}`;
  expect(await postgresParser.splitFile(joins + quotes, "a.sql")).toHaveLength(5101);
});

test("a heap of comment marks is kept from PostgreSQL's scanner, unless it is in a string", async () => {
  const marks = "/*".repeat(MANY);
  const [text, comment] = await postgresParser.splitScript(`SELECT '${marks}'; SELECT ${marks}`);
  expect(text.syntaxError).toBeUndefined();
  expect(comment.syntaxError.message).toContain("too deeply");
  await expect(postgresParser.splitFile(`\n${marks}`, "a.sql")).rejects.toThrow("a.sql:2");
});

test.each([
  ["MySQL", mysqlParser],
  ["SQLite", sqliteParser],
])("on %s, brackets that are too deep for the lints are a syntax error", async (_, parser) => {
  const nested = (depth) => `SELECT 1 WHERE ${"(".repeat(depth)}1${")".repeat(depth)}`;
  const [fine, deep] = await parser.splitScript(`${nested(90)}; ${nested(20_000)}`);
  expect(parser.shapeOf(fine.node, fine.sql).selections).toHaveLength(1);
  expect([deep.node, deep.syntaxError]).toEqual([undefined, expect.anything()]);
});

test("a first line of nothing but bars is no drawn table", () => {
  expect(() => refuseTextKinds({ name: "a", path: "" }, "|".repeat(MANY))).not.toThrow();
});

test("a workbook's depth, texts, numbers, formats and sheets have limits", async () => {
  const read = (from, to) =>
    readAsFile(
      createProject(),
      "a.xlsx",
      workbook({ S: [["id"], [7]] }, "", (xml) => xml.replace(from, to)),
    );
  const why = (text) => ({ body: { why: expect.stringContaining(text) } });
  await expect(read("<sheetData>", "<a>".repeat(MANY))).rejects.toMatchObject(why("too deeply"));
  await expect(read("<v>7", `<v>${"7".repeat(17 * 1024 ** 2)}`)).rejects.toThrow(/long|cannot/);
  const [, { fields }] = await read("<v>7", `<v>${"7".repeat(MANY)}x`);
  expect(fields[0].type).toBe("unreadable");
  expect(customFormat("[".repeat(MANY))).toEqual({ kind: "unknown" });
  const sheets = (count) => `<sheets>${'<sheet name="a" r:id="r0"/>'.repeat(count)}`;
  await expect(read("<sheets>", sheets(500))).rejects.toMatchObject(why("too many to compare"));
  await expect(read("<sheets>", sheets(10_000))).rejects.toMatchObject(why("10,000 sheets"));
});
