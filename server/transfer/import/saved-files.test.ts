import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { failure } from "../../../test/support/engine";
import { newTransfers, workbook } from "../../../test/support/transfer";
import { CsvParser } from "./csv";

const TABLE = "CREATE TABLE t (id int, full_name text, price numeric, day date)";
const TAKE = "WITH taken AS (DELETE FROM t RETURNING *) SELECT * FROM taken ORDER BY 1";
const ROWS = [
  ["1", "Zoë’s café €", "1234.50", "2024-04-03"],
  ["2000", "Bob", "-0.25", "2024-12-31"],
];
const HEADER = ["id", "full_name", "price", "day"];

const lines = (rows, delimiter = ",") => rows.map((row) => `${row.join(delimiter)}\n`).join("");
const CLEAN = lines([HEADER, ...ROWS]);
const respelled = (place, values, delimiter = ",") =>
  lines([HEADER, ...ROWS.map((row, index) => row.with(place, values[index]))], delimiter);
const objects = ROWS.map(
  ([id, name, price, day]) => `{"id":${id},"Full Name":"${name}","price":${price},"day":"${day}"}`,
);
const styled = (style, value) => ({ xml: ` s="${style}"><v>${value}</v>` });

const SAVED = {
  clean: CLEAN,
  "a BOM": `\uFEFF${CLEAN}`,
  "UTF-16": Buffer.from(`\uFEFF${CLEAN}`, "utf16le"),
  "UTF-16, big end first": Buffer.from(`\uFEFF${CLEAN}`, "utf16le").swap16(),
  "UTF-16 without a BOM": Buffer.from(CLEAN, "utf16le"),
  "Windows-1252": Buffer.from(CLEAN.replace("’", "\x92").replace("€", "\x80"), "latin1"),
  CRLF: CLEAN.replaceAll("\n", "\r\n"),
  CR: CLEAN.replaceAll("\n", "\r"),
  "no last line break": CLEAN.trimEnd(),
  tabs: lines([HEADER, ...ROWS], "\t"),
  pipes: lines([HEADER, ...ROWS], "|"),
  "a space after each comma": lines([HEADER, ...ROWS], ", "),
  "Excel's hint": `sep=;\n${lines([HEADER, ...ROWS], ";")}`,
  "everything quoted": lines(
    [HEADER, ROWS[0], ["", "", "", ""], ROWS[1]].map((row) => row.map((cell) => `"${cell}"`)),
  ),
  "other headings": lines([[" ID", "Full Name ", "PRICE", "Day"], ...ROWS]),
  "a title": `Price list, 2024\nPrice\n\n${CLEAN}`,
  "empty rows": `\n${CLEAN.replaceAll("\n", "\n\n,,,\n  \n")}`,
  "a delimiter at each end": CLEAN.replaceAll("\n", ",\n"),
  "decimal commas": respelled(2, ["1.234,50", "-0,25"], ";"),
  "thousands with commas": respelled(2, ['"1,234.50"', "(0.25)"]),
  "thousands with spaces": respelled(2, ["1\u202f234,50", "−0,25"], ";"),
  "thousands in an integer": respelled(0, ["1", '"2,000"']),
  "day first": respelled(3, ["03.04.2024", "31.12.2024"]),
  "month first": respelled(3, ["4/3/2024", "12/31/2024 12:00:00 AM"]),
  "months by name": respelled(3, ["3-Apr-2024", '"Tuesday, December 31st, 2024"']),
  "year first": respelled(3, ["2024/04/03", "20241231"]),
  JSON: `\uFEFF[\r\n${objects.join(",\r\n")}\r\n]`,
  NDJSON: `${objects.join("\n\n")}\n`,
  xlsx: workbook({
    Notes: [["Read me"]],
    Data: [
      ["Prices"],
      [],
      HEADER,
      [1, ROWS[0][1], "1234.50", styled(1, 45385)],
      [],
      [2000, "Bob", -0.25, styled(1, 45657)],
    ],
  }),
};

test("files as people save them give the rows of a clean one", async () => {
  const { load, witness } = await newTransfers(TABLE);
  for (const [how, content] of Object.entries(SAVED)) {
    const problem = await load(content).then(() => null, String);
    expect.soft(problem ?? (await witness.rows(TAKE)), how).toEqual(ROWS);
  }
});

describe("an ambiguous file is asked about", () => {
  test.each(
    [
      ["day\n03/04/2024\n", "dateOrder", { dmy: "2024-04-03", mdy: "2024-03-04" }],
      ["day\n31/12/68\n", "century", { "1900s": "1968-12-31", "2000s": "2068-12-31" }],
      ['price\n"1,234"\n', "decimal", { point: "1234", comma: "1.234" }],
      ["price;id\n1.234;\n", "decimal", { point: "1.234", comma: "1234" }],
      [
        Buffer.from("full_name\n\xcf\xf0\xe8\xe2\xe5\xf2\n", "latin1"),
        "encoding",
        { "windows-1251": "Привет" },
      ],
      [Buffer.from("full_name\n\xb1\xb1\xbe\xa9\n", "latin1"), "encoding", { gbk: "北京" }],
      [workbook({ A: [["id"], [1]], B: [["id"], [2]] }), "sheet", { A: "1", B: "2" }],
    ].map(([content, option, results]) => ({ content, option, results })),
  )("$option, case %#", async ({ content, option, results }) => {
    const { load, witness } = await newTransfers(TABLE);
    const { code, fix, details } = await failure(load(content));
    expect([code, details.choice.option]).toEqual(["ambiguous_file", option]);
    for (const [answer, stored] of Object.entries(results)) {
      expect(fix).toContain(`--${option.replace("Order", "-order")} ${answer}`);
      await load(content, { [option]: answer });
      expect((await witness.rows(TAKE)).flat().filter(Boolean)).toEqual([stored]);
    }
  });

  test("a value far down settles it, and one that disagrees is refused", async () => {
    const { load, witness } = await newTransfers(TABLE);
    await load(`day\n${"03/04/2024\n".repeat(30_000)}03/14/2024\n`);
    expect(await witness.value("SELECT min(day) FROM t")).toBe("2024-03-04");
    expect((await failure(load("day\n14/03/2024\n03/14/2024\n"))).details.line).toBe(3);
    expect((await failure(load("price;id\n1,5;1\n2.5;2\n"))).details.line).toBe(3);
  });
});

test("money is spelled like other numbers, or with the database's currency", async () => {
  const { load, witness } = await newTransfers("CREATE TABLE t (cost money)");
  await witness.rows(`ALTER DATABASE ${witness.name} SET lc_monetary = 'C'`);
  await load("cost\n12,50\n1.234,00\n$3.25\n");
  expect(await witness.rows(TAKE)).toEqual([["$3.25"], ["$12.50"], ["$1,234.00"]]);
  expect((await failure(load("cost\n1.005\n"))).message).toContain("would be rounded");
});

test("a time without an offset is read in the named zone", async () => {
  const { load, witness } = await newTransfers("CREATE TABLE t (at timestamptz)");
  await load("at\n31.12.2024 1:30 PM\n2024-12-31T13:30:00.286583Z\n", { timeZone: "Asia/Tokyo" });
  expect(await witness.rows("SELECT at AT TIME ZONE 'UTC' FROM t")).toEqual([
    ["2024-12-31 04:30:00"],
    ["2024-12-31 13:30:00.286583"],
  ]);
});

test("JSON's own values fill arrays, documents and long integers", async () => {
  const { load, witness } = await newTransfers(
    "CREATE TABLE t (id int8, tags text[], grid int[], doc jsonb, ok bool)",
  );
  await load(
    `[{"id":39136111000001105,"tags":["a\\"b",null],"grid":[[1,2],[3,4]],"doc":{"n":1836486125467611137},"ok":true},{"id":1e3,"doc":"word","tags":[]}]`,
  );
  expect(await witness.rows(TAKE)).toEqual([
    ["1000", "{}", null, '"word"', null],
    ["39136111000001105", '{"a\\"b",NULL}', "{{1,2},{3,4}}", '{"n": 1836486125467611137}', "t"],
  ]);
});

test("a workbook's cells are read as the spreadsheet shows them", async () => {
  const { load, witness } = await newTransfers(
    "CREATE TABLE t (n numeric, at timestamp, time time, zip text, ok bool, note text, id int8)",
  );
  const cells = [
    0.1 + 0.2,
    styled(2, 45385.5),
    styled(3, 0.75),
    styled(4, 5),
    { xml: ' t="b"><v>1</v>' },
    { xml: ' t="str"><f>A1</f><v>a &amp; b</v>' },
  ];
  await load(workbook({ S: [["n", "at", "time", "zip", "ok", "note"], cells] }));
  await load(
    workbook(
      {
        S: [
          ["n", "at"],
          [1, styled(1, 1)],
        ],
      },
      'date1904="1"',
    ),
  );
  expect(await witness.rows(TAKE)).toEqual([
    ["0.3", "2024-04-03 12:00:00", "18:00:00", "0005", "t", "a & b", null],
    ["1", "1904-01-02 00:00:00", null, null, null, null, null],
  ]);
  const refusal = async (cell) => (await failure(load(workbook({ S: [["id"], [cell]] })))).message;
  expect(await refusal({ xml: ' t="e"><v>#DIV/0!</v>' })).toBe(
    'f:2: the cell in column 1 shows the error "#DIV/0!".',
  );
  expect(await refusal({ xml: "><v>3.91361110000011E+16</v>" })).toContain(
    "rounded its last digits",
  );
});

test("CSV reads the same wherever its chunks are cut", () => {
  const field = fc.option(fc.string({ unit: fc.constantFrom(...'a", \r\n'), maxLength: 4 }));
  const rows = fc.array(fc.tuple(field, field), { maxLength: 4 });
  fc.assert(
    fc.property(
      rows,
      fc.constantFrom("\n", "\r\n", "\r"),
      fc.integer({ min: 1, max: 5 }),
      (rows, ending, size) => {
        const write = (cell) => {
          if (cell === null) return "";
          return /^a+$/.test(cell) ? cell : `"${cell.replaceAll('"', '""')}"`;
        };
        const text = rows.map((row) => row.map(write).join(",") + ending).join("");
        const parser = new CsvParser({ name: "f", path: "" }, { delimiter: ",", padded: false });
        const records = [];
        for (let at = 0; at < text.length; at += size)
          parser.push(text.slice(at, at + size), false, records);
        parser.push("", true, records);
        expect(records.map(({ fields }) => fields)).toEqual(rows);
      },
    ),
    { seed: 6, numRuns: 500 },
  );
});
