import fc from "fast-check";
import { expect, test } from "vitest";
import { firstChange, formatSql } from "./format-sql";

test("lays out each statement, and keeps the words as they were typed", () => {
  const sql =
    "select a,count(*) n from T where a>=:least and b=-1 group by 1;delete from t -- all\n";
  expect(formatSql(sql, "postgresql")).toEqual({
    sql: "select\n  a,\n  count(*) n\nfrom\n  T\nwhere\n  a >= :least\n  and b = -1\ngroup by\n  1;\n\ndelete from t -- all\n",
    skipped: 0,
  });
});

test.each([
  ["postgresql", "$a$ x  ;\n $A$ y $a$"],
  ["postgresql", "E'it\\'s  ' \n 'so\\'  x'"],
  ["postgresql", "'a'\n   'b'"],
  ["postgresql", "'a' -- and\n'b'"],
  ["postgresql", "/* a\n      /* b */  c */"],
  ["postgresql", "U&'d\\0061  t'"],
  ["postgresql", "a[1:n]"],
  ["postgresql", ":day::date"],
  ["postgresql", "a @> b"],
  ["postgresql", "a <-> $1"],
  ["postgresql", "1 - -1.5e-3"],
  ["postgresql", '"größe  😀".名'],
  ["mysql", "/*!50000 'a*/  b',   1 */"],
  ["mysql", "count (x)"],
  ["mysql", "own_function(x)"],
  ["mysql", "_utf8mb4'it\\'s  x'"],
  ["mysql", "@@session.sql_mode"],
  ["mysql", "@'a  b'"],
  ["mysql", "t.1a"],
  ["mariadb", "/*M!100100 1,   2 */"],
  ["sqlite", "[a  b]"],
  ["sqlite", "X'00ff'"],
  ["sqlite", "'a\r\n  b\\'"],
  ["sqlite", "@name"],
])("%s keeps %j", (grammar, piece) => {
  const { sql, skipped } = formatSql(`select 0,${piece} from t`, grammar);
  expect(skipped).toBe(0);
  expect(sql).toContain(piece);
  expect(sql).toMatch(/^select\n {2}0,\s[\s\S]*\nfrom\n {2}t$/);
});

test.each([
  ["postgresql", "COPY t (a) FROM stdin;\n1\tit's  x\n\\.\n"],
  ["mysql", "DELIMITER //\nCREATE PROCEDURE p() BEGIN SELECT  1; END//\nDELIMITER ;\n"],
])("%s keeps what its client reads by the line", (grammar, piece) => {
  expect(formatSql(`select 1;\n${piece}select 2`, grammar).sql).toBe(
    `select\n  1;\n\n${piece}select\n  2`,
  );
});

test("a new view's column keeps the name that it takes from its text", () => {
  expect(formatSql("create view v as select a+1,b+1 as c from t", "sqlite").sql).toContain(
    "a+1,\n  b + 1 as c",
  );
});

test("only the selected statements are laid out, and one that cannot be read is left", () => {
  expect(formatSql("select 1;select  2", "sqlite", { from: 2, to: 4 }).sql).toBe(
    "select\n  1;select  2",
  );
  expect(formatSql("select  (1;select 2", "sqlite")).toEqual({
    sql: "select  (1;\n\nselect\n  2",
    skipped: 1,
  });
});

test("refuses where it cannot be sure", () => {
  expect(formatSql("select 1,\n'a", "postgresql").refusal).toMatch(/line 2 never ends/);
  // Under NO_BACKSLASH_ESCAPES the comma is inside a string.
  expect(formatSql("select 'a\\','b,c','d\\' -- '", "mysql").refusal).toBeDefined();
  expect(firstChange("select 1 - -1", "select 1 --1", "sqlite")).toMatchObject({ text: "-" });
});

test("whatever the text, only white space changes", () => {
  const pieces = "select from a 1 . , ; ( ) - -- /* */ ' \" $$ :x :: @ # \\ e < > = case end".split(
    " ",
  );
  const texts = fc.array(fc.constantFrom(...pieces, " ", " ", "\n"), { maxLength: 14 });
  fc.assert(
    fc.property(texts, fc.constantFrom("postgresql", "mysql", "sqlite"), (parts, grammar) => {
      const before = parts.join("");
      const { sql = before } = formatSql(before, grammar);
      expect(sql.replace(/\s/g, "")).toBe(before.replace(/\s/g, ""));
    }),
    { seed: 22, numRuns: 400 },
  );
});
