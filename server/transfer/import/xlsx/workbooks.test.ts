import { join } from "node:path";
import { strToU8, zipSync } from "fflate";
import { expect, test } from "vitest";
import { failure } from "../../../../test/support/engine";
import { packageRoot } from "../../../../test/support/server";
import { newTransfers, workbook } from "../../../../test/support/transfer";
import { customFormat } from "./number-formats";

const TABLE = "CREATE TABLE t (id int, name text, qty int, n numeric, d date, f float8)";
const TAKE =
  "WITH taken AS (DELETE FROM t RETURNING *) SELECT jsonb_strip_nulls(to_jsonb(taken)) FROM taken";

const fixture = (name) => ({ name, path: join(packageRoot, "test/fixtures/import", name) });
const edited = (rows, from, to) => workbook({ S: rows }, "", (xml) => xml.replace(from, to));
const oneCell = (heading, xml) => workbook({ S: [[heading], [{ xml }]] });

async function start() {
  const transfers = await newTransfers(TABLE);
  const take = async () => (await transfers.witness.rows(TAKE)).map(([row]) => JSON.parse(row));
  async function stored(content, options?) {
    await transfers.load(content, options);
    return take();
  }
  return { ...transfers, take, stored };
}

test("the calendar is the workbook's own, whatever an extension says", async () => {
  const { stored } = await start();
  expect(await stored("", fixture("date1904.xlsx"))).toMatchObject([{ d: "2024-03-14" }]);
  const days = (properties) => workbook({ S: [["d"], [{ xml: ' s="1"><v>59</v>' }]] }, properties);
  expect(await stored(days('date1904="true"'))).toEqual([{ d: "1904-02-29" }]);
  expect(await stored(days('date1904="false"'))).toEqual([{ d: "1900-02-28" }]);
});

test("an inline string is its runs, without a value or a pronunciation beside them", async () => {
  const { stored } = await start();
  expect(await stored("", fixture("inline-string.xlsx"))).toMatchObject([{ name: "1." }]);
  const runs =
    ' t="inlineStr"><is><r><t>東</t></r>\n<r><t>京_x000D_</t></r><rPh><t>とう</t></rPh></is>';
  expect(await stored(oneCell("name", runs))).toEqual([{ name: "東京\r" }]);
});

test("a hidden sheet is read only by name", async () => {
  const { load, take, stored } = await start();
  expect((await load("", fixture("hidden-sheet.xlsx"))).notes.join()).toContain(
    "hidden sheet is read only if",
  );
  expect(await take()).toMatchObject([{ name: "fresh" }]);
  const sheets = {
    Old: [
      ["id", "qty"],
      [1, 1],
    ],
    New: [["id"], [2]],
  };
  const book = workbook(sheets, "", (xml) =>
    xml.replace('name="Old"', 'name="Old" state="veryHidden"'),
  );
  expect(await stored(book)).toEqual([{ id: 2 }]);
  expect(await stored(book, { sheet: "Old" })).toEqual([{ id: 1, qty: 1 }]);
});

test("a long number that the spreadsheet rounded is refused, and a double keeps every digit", async () => {
  const { load, stored } = await start();
  expect((await failure(load("", fixture("long-number-to-numeric.xlsx")))).message).toContain(
    "rounded",
  );
  for (const column of ["n", "name"])
    for (const number of ["3.9136111000001104E+16", "39136111000001100", "-1E+21"])
      expect
        .soft((await failure(load(oneCell(column, `><v>${number}</v>`)))).message, number)
        .toContain("rounded");
  expect(await stored(oneCell("name", "><v>39136111000001105</v>"))).toEqual([
    { name: "39136111000001105" },
  ]);
  expect(await stored(oneCell("f", "><v>6.02E+23</v>"))).toEqual([{ f: 6.02e23 }]);
  expect(
    await stored(
      workbook({
        S: [
          ["n", "f"],
          [0.1 + 0.2, 0.1 + 0.2],
        ],
      }),
    ),
  ).toEqual([{ n: 0.3, f: 0.1 + 0.2 }]);
});

test("an error matters only in a column that is imported", async () => {
  const { load, stored } = await start();
  const file = fixture("error-in-skipped-column.xlsx");
  expect(await load("", { ...file, map: [["lookup", null]], dryRun: true })).toMatchObject({
    inserted: 1,
  });
  expect((await failure(load("", { ...file, map: [["lookup", "d"]] }))).message).toContain(
    "shows the error",
  );
  const missing = workbook({
    S: [
      ["id", "qty"],
      [1, { xml: ' t="e"><v>#N/A</v>' }],
    ],
  });
  expect(await stored(missing, { null: "#N/A" })).toEqual([{ id: 1 }]);
});

test("a cell without a value that can be trusted is refused by its cause", async () => {
  const { load, take } = await start();
  const causes = {
    ' t="z"><v>1</v>': 'has the unknown type "z"',
    "><f>A1+1</f>": "never calculated",
    "><f>A1+1</f><v></v>": "never calculated",
    ' t="s"><v>99</v>': "a text that the workbook lacks",
    ' t="b"><v>2</v>': "is neither",
    "><v>abc</v>": "is marked as a number",
    ' s="1"><v>60</v>': "29 February 1900",
    ' s="1"><v>-5</v>': "before 1900",
    ' s="1"><v>9999999</v>': "beyond the calendar",
  };
  for (const [xml, cause] of Object.entries(causes))
    expect.soft((await failure(load(oneCell("name", xml)))).message, xml).toContain(cause);
  const zero = edited(
    [["n"], [{ xml: "><f>1+1</f><v>0</v>" }]],
    "</sheets>",
    '</sheets><calcPr fullCalcOnLoad="1"/>',
  );
  expect((await failure(load(zero))).message).toContain("never calculated");
  expect(await take()).toEqual([]);
});

test("what looks different on screen is noted, in the preview and the result", async () => {
  const { load, preview } = await start();
  const rows = [
    ["id", "n"],
    [1, { xml: ' s="4"><v>0.15</v>' }],
  ];
  const cases = [
    ['<row r="2"', '<row r="2" hidden="1"', "hidden or filtered out are read like the others: 2."],
    ["<sheetData>", '<cols><col min="2" max="2" hidden="1"/></cols><sheetData>', "Hidden columns"],
    [
      "</sheetData>",
      '</sheetData><mergeCells><mergeCell ref="A2:A3"/></mergeCells>',
      "it covers: A2:A3",
    ],
    ['formatCode="0000"', 'formatCode="0.0%"', "15% is 0.15"],
    ['<xf numFmtId="164"', '<xf numFmtId="170"', "does not define a number format in column B"],
  ];
  for (const [from, to, note] of cases) {
    expect.soft((await preview(edited(rows, from, to))).notes.join()).toContain(note);
    expect.soft((await load(edited(rows, from, to))).notes.join()).toContain(note);
  }
});

test("a damaged workbook, and other zip files, are refused by name", async () => {
  const { load } = await start();
  const rows = [["id"], [1], [2]];
  expect((await failure(load(edited(rows, "</sheetData></worksheet>", "")))).why).toContain(
    "breaks off",
  );
  expect((await failure(load(edited(rows, '<c r="A3"', '<c r="A2"')))).why).toContain(
    "out of order",
  );
  const kinds = { "content.xml": "ods", "xl/workbook.bin": "xlsb", "rows.csv": "a zip archive" };
  for (const [part, kind] of Object.entries(kinds))
    expect((await failure(load(Buffer.from(zipSync({ [part]: strToU8("x") }))))).message).toContain(
      kind,
    );
});

test.each([
  ["[Red]0.00", "plain"],
  ['0 "days"', "plain"],
  ["General", "plain"],
  ["[$-409]d\\-mmm\\-yy;@", "date"],
  ["mm:ss.0", "time"],
  ["[h]:mm", "duration"],
  ["000-0000", "padded"],
])("the number format %s is %s", (code, kind) => expect(customFormat(code).kind).toBe(kind));
