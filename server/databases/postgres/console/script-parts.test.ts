import { expect, test } from "vitest";
import { ScriptSplitter, scriptParts } from "./script-parts";

const DUMP = `\uFEFF-- it's a dump
\\restrict abc123

SELECT E'\\';''\\\\', $a$ $b$; \\x $a$, a$b$ /* /* ; */ ' */ FROM "x;""\\";
COPY public.t (a, "from") FROM stdin; -- rows
it's; /* not\tSQL
\\\\.\t\\N
\\.
copy u from STDIN;\r
\\.\r
COPY (SELECT 1 FROM stdin) TO 'x';
\\unrestrict abc123
SELECT 2`;

const brief = (parts) => parts.map(({ kind, text, message }) => [kind, message ?? text]);

test("tells statements, COPY data and pg_dump's own commands apart", () => {
  expect(brief(scriptParts(DUMP))).toEqual([
    ["statement", `SELECT E'\\';''\\\\', $a$ $b$; \\x $a$, a$b$ /* /* ; */ ' */ FROM "x;""\\"`],
    ["statement", 'COPY public.t (a, "from") FROM stdin'],
    ["rows", "it's; /* not\tSQL\n\\\\.\t\\N\n"],
    ["rows-end", "\\."],
    ["statement", "copy u from STDIN"],
    ["rows-end", "\\."],
    ["statement", "COPY (SELECT 1 FROM stdin) TO 'x'"],
    ["statement", "SELECT 2"],
  ]);
});

test("reads the same wherever the script is cut", () => {
  const rowsOf = (parts) =>
    parts.flatMap(({ kind, text }) => (kind === "rows" ? text : [])).join("");
  const othersOf = (parts) => parts.filter(({ kind }) => kind !== "rows");
  const whole = scriptParts(DUMP);
  for (let cut = 0; cut < DUMP.length; cut++) {
    const splitter = new ScriptSplitter();
    const parts = [
      ...splitter.push(DUMP.slice(0, cut)),
      ...splitter.push(DUMP.slice(cut)),
      ...splitter.end(),
    ];
    expect([othersOf(parts), rowsOf(parts)], `cut at ${cut}`).toEqual([
      othersOf(whole),
      rowsOf(whole),
    ]);
  }
});

test("keeps the SQL before a backslash command from running by itself", () => {
  expect(brief(scriptParts("DELETE FROM t \\gdesc\nSELECT 1"))).toEqual([
    ["fault", "\\gdesc is a command of psql, and cannot run here."],
    ["statement", "SELECT 1"],
  ]);
});
