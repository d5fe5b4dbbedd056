import { expect, test } from "vitest";
import { failure } from "../../../test/support/engine";
import { newTransfers } from "../../../test/support/transfer";

/** Enough to be a large file, and to reach past the start that is surveyed first. */
const ROWS = 24_000;
const LAST_LINE = ROWS + 2;
const TABLE = `CREATE TABLE parent (id int PRIMARY KEY); INSERT INTO parent VALUES (1);
  CREATE TABLE t (id serial PRIMARY KEY, note text, amount numeric(9,3), day date,
    state text NOT NULL DEFAULT 'new', parent int REFERENCES parent DEFERRABLE INITIALLY DEFERRED)`;
const START = `id,note,amount,day,state,parent\n${Array.from(
  { length: ROWS },
  (_, index) => `${index + 1},a note that is long enough,7,2024-01-02,old,1\n`,
).join("")}`;
const LAST = `SELECT note, amount, day, state FROM t WHERE id > ${ROWS} ORDER BY id`;
const COUNT = "SELECT count(*) FROM t";

test("a large file goes straight into a plain table, with its values whole", async () => {
  const { load, witness } = await newTransfers(TABLE);
  const file = `${START}30000,"a\tb\\N\r\n""é""",1.5,2024-02-29,'=x,\n30001,\\.,,,"",\n`;
  expect(await load(file, { dryRun: true })).toMatchObject({ inserted: ROWS + 2 });
  expect(await witness.value(COUNT)).toBe("0");
  expect(await load(file)).toMatchObject({ inserted: ROWS + 2, skipped: 0 });
  expect(await witness.rows(LAST)).toEqual([
    ['a\tb\\N\r\n"é"', "1.500", "2024-02-29", "=x"],
    ["\\.", null, null, ""],
  ]);
  expect(await witness.value("SELECT nextval('t_id_seq')")).toBe("30002");
  expect(await load(file, { onConflict: "skip" })).toMatchObject({
    inserted: 0,
    skipped: ROWS + 2,
  });
});

test("a late empty cell still takes the default, and late spellings are still learnt", async () => {
  const { load, witness } = await newTransfers(TABLE);
  expect(await load(`${START},x,,,,\n`)).toMatchObject({ inserted: ROWS + 1 });
  expect(await witness.rows(LAST)).toEqual([["x", null, null, "new"]]);
  await witness.rows("TRUNCATE t");
  // 1.234 alone would be read with a decimal point.
  const early = START.replace("enough,7,2024-01-02", "enough,1.234,2024-01-02");
  const { notes } = await load(`${early}30000,x,"2,5",12/31/2024,old,\n`);
  expect(notes.join()).toContain("decimal comma");
  expect(await witness.value("SELECT amount FROM t WHERE id = 1")).toBe("1234.000");
  expect(await witness.rows(LAST)).toEqual([["x", "2.500", "2024-12-31", "old"]]);
});

test("a late fault names its line and column, and stores nothing", async () => {
  const { load, witness } = await newTransfers(TABLE);
  for (const [row, code, column] of [
    ["1,x,,,old,", "constraint_violation", "id"],
    ["30000,x,,,old,2", "constraint_violation", "parent"],
    ["30000,x,1.2345,,old,", "invalid_value", "amount"],
    ["30000,x,,03/04/2024,old,", "ambiguous_file", "day"],
  ])
    expect(await failure(load(`${START}${row}\n`))).toMatchObject({
      code,
      details: { line: LAST_LINE, columns: [column] },
    });
  expect(await witness.value(COUNT)).toBe("0");
});

test("a rule, which COPY would pass by, still applies to a large file", async () => {
  const { load, witness } = await newTransfers(`${TABLE}; CREATE TABLE kept (id int);
    CREATE RULE keep AS ON INSERT TO t WHERE new.id = 5 DO INSTEAD INSERT INTO kept VALUES (new.id)`);
  expect(await load(START)).toMatchObject({ inserted: ROWS - 1, diverted: 1 });
  expect(await witness.value("SELECT id FROM kept")).toBe("5");
});
