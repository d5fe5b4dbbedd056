import { expect, test } from "vitest";
import { statementAt } from "../../sql/console/statements";
import { tooLongChainAt } from "./nesting";
import { splitStatements } from "./split";

const texts = async (sql: string) =>
  (await splitStatements(sql)).map(({ from, to }) => sql.slice(from, to));

test("splits at semicolons outside quotes, comments and bodies, whatever the alphabet", async () => {
  const statements = [
    `SELECT 'é;😀' AS "名;前"`,
    "SELECT $tag$ ; $tag$, E'\\';'",
    "CREATE FUNCTION f() RETURNS int BEGIN ATOMIC SELECT CASE WHEN true THEN 1 END; SELECT 2; END",
    "CREATE RULE r AS ON INSERT TO t DO (NOTIFY a; NOTIFY b)",
    "SELECT größe\r\nFROM t",
  ];
  expect(await texts(`\uFEFF${statements.join("; -- ü; 😀\n/* ; */ ;")}`)).toEqual(statements);
  expect(await texts(" -- nothing\n")).toEqual([]);
  expect(await texts("")).toEqual([]);
});

test.each(["SELECT (1 +; SELECT 3", "SELECT 'open; quote;", "SELECT 2 /* open;", 'SELECT ""'])(
  "spares the statements before %s",
  async (broken) => {
    const [first, second] = await splitStatements(`SELECT ':;', :a; ${broken}`);
    expect(first).toMatchObject({ from: 0, to: 15, parameters: ["a"], syntaxError: undefined });
    expect(second).toMatchObject({ from: 17, node: undefined });
  },
);

test("takes no semicolon in a comment for an end, when a quote is left open", async () => {
  const sql = "-- a; DELETE FROM t /*\n' */";
  expect(await splitStatements(sql)).toMatchObject([{ from: sql.indexOf("'"), node: undefined }]);
});

test("refuses a statement that is too deep to judge, and still reads the next", async () => {
  for (const terms of [2000, 3000]) {
    const [deep, next] = await splitStatements(
      `SELECT 1${"+1".repeat(terms)}; SELECT 1${"+1".repeat(500)}`,
    );
    expect([deep.syntaxError.message, next.syntaxError]).toEqual([
      expect.stringContaining("too deeply"),
      undefined,
    ]);
  }
});

test("keeps long chains from the parser, but not long flat lists", () => {
  const refused = (part: string) =>
    tooLongChainAt(
      part
        .repeat(6000)
        .split(" ")
        .map((text, start) => ({ text, start })),
    ) !== undefined;
  expect(["+ 1 ", "|| f ( a , b ) ", "UNION SELECT 1 , 2 "].map(refused)).toEqual([
    true,
    true,
    true,
  ]);
  expect([", ( 1 + 1 ) ", "OR a = 1 ", "WHEN 1 THEN 2 "].map(refused)).toEqual([
    false,
    false,
    false,
  ]);
});

test("finds the statement at the cursor", async () => {
  const sql = "SELECT '😀';  \n\nSELECT 2;\n";
  const all = await splitStatements(sql);
  const startAt = (at: number) => statementAt(all, sql, at)[0].from;
  expect([0, 11, 12, 14, 15, 16, 26, 99].map(startAt)).toEqual([0, 0, 0, 0, 16, 16, 16, 16]);
});

test("tells parameters from casts, slices and text", async () => {
  const [{ parameters, node }] = await splitStatements(
    "SELECT :a::int, ':no', l[1:n], l[:n], ARRAY[:b], f(x := :größe), x=:a -- :never\nLIMIT :limit",
  );
  expect(parameters).toEqual(["a", "b", "größe", "limit"]);
  expect(node).toBeDefined();
});
