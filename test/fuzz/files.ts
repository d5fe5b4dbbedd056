// The files that are imported: CSV, JSON and xlsx.
import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { strToU8, zipSync } from "fflate";
import { importOptions } from "../../contracts/import-options";
import { isStudioError } from "../../server/base/errors";
import { csvReader } from "../../server/transfer/import/csv";
import { jsonReader } from "../../server/transfer/import/json";
import { openFile } from "../../server/transfer/import/open-file";
import { anyText, listOf, maybe, mutated, mutatedBytes, oneOf, sequence, words } from "./mutations";
import { defineTarget } from "./target";

const FILE = { name: "sample", path: "" };

async function recordsOf(reader) {
  const batches = [];
  for await (const batch of reader.read()) batches.push(batch);
  reader.notes();
  return batches.flat();
}

/** As an import opens it, with the guessing of its format, encoding and delimiter. */
export async function readAsFile(folder: string, name: string, content: string | Uint8Array) {
  const file = { name, path: join(folder, name) };
  writeFileSync(file.path, content);
  const opening = { file, options: importOptions.parse({}), target: { columns: [] } };
  return recordsOf(await openFile(opening, ["id", "name"]));
}

const inChunks = (text: string, size: number) => ({
  notes: [],
  async *read() {
    for (let at = 0; at < text.length; at += size) yield text.slice(at, at + size);
  },
});

/** Where a file's chunks happen to end must change neither its records nor whether it is refused. */
async function readWholeAndInChunks(open, text: string, size: number) {
  const read = (length: number) =>
    recordsOf(open(inChunks(text, length))).catch((error) => {
      if (!isStudioError(error)) throw error;
      return error;
    });
  const whole = await read(Infinity);
  const pieces = await read(Math.max(size, Math.ceil(text.length / 200)));
  if (!isStudioError(whole)) return assert.deepEqual(pieces, whole);
  assert.ok(isStudioError(pieces), "It is refused only when it is read whole.");
  throw whole;
}

const chunkSize = fc.integer({ min: 1, max: 9 });
const delimiter = oneOf(",", ";", "\t", "|");
const csvField = fc.oneof(
  oneOf("", "id", "name", "1", "1,5", " a ", "2024-01-31", "=1+1"),
  anyText.map((text) => `"${text.replaceAll('"', '""')}"`),
);
const csvText = (between: string) =>
  oneOf("\n", "\r\n", "\r").chain((ending) =>
    sequence(listOf(listOf(csvField, between, 4, 1), ending), maybe(ending)),
  );
const CSV_MARKS = ['"', '""', ",", ";", "\t", "\n", "\r", " ", "sep=;\n", '"a",', "\n\x1a"];

export const csv = defineTarget({
  inputs: (longest) =>
    delimiter.chain((between) =>
      fc.record({
        text: mutated(csvText(between), CSV_MARKS, longest),
        dialect: fc.record({ delimiter: fc.constant(between), padded: fc.boolean() }),
        size: chunkSize,
      }),
    ),
  read: ({ text, dialect, size }) =>
    readWholeAndInChunks((chunks) => csvReader(FILE, chunks, dialect), text, size),
});

const jsonObject = fc
  .dictionary(anyText, fc.jsonValue({ maxDepth: 2 }), { maxKeys: 4 })
  .map((object) => JSON.stringify(object));
const jsonText = fc.oneof(
  sequence("[", listOf(jsonObject, ",\r\n"), "]"),
  listOf(jsonObject, "\n"),
);
const JSON_MARKS = words(`{ } [ ] , : " \\ \\u \\ud800 {"a": "a":1, {} null 1e400 -0 // /*`);

export const json = defineTarget({
  inputs: (longest) => fc.record({ text: mutated(jsonText, JSON_MARKS, longest), size: chunkSize }),
  read: ({ text, size }) =>
    readWholeAndInChunks((chunks) => jsonReader(FILE, chunks, "json", size > 5), text, size),
});

const ENCODERS = [
  (text: string) => Buffer.from(text),
  (text: string) => Buffer.from(text, "latin1"),
  (text: string) => Buffer.from(`\uFEFF${text}`, "utf16le"),
  (text: string) => Buffer.from(text, "utf16le").swap16(),
];

export const textFile = defineTarget({
  batch: 30,
  inputs(longest) {
    const marks = [...CSV_MARKS, ...JSON_MARKS, "--", "<", "<html>", "INSERT INTO ", "+-", "#"];
    const bytes = fc
      .tuple(mutated(fc.oneof(delimiter.chain(csvText), jsonText), marks, longest), fc.nat(3))
      .map(([text, encoder]) => ENCODERS[encoder](text));
    return fc.record({
      name: oneOf("a.csv", "a.tsv", "a.json", "a.xlsx", "a"),
      bytes: fc.oneof(bytes, mutatedBytes(bytes, 100)),
    });
  },
  read: ({ name, bytes }, folder) => readAsFile(folder, name, bytes),
});

const stored = oneOf(
  ...words(`0 1 -1 60 0.5 45000.75 2958466 1e308 -1e308 1e-320 9999999.9 123456789012345678901 NaN
    2024-01-31T10:00:00.5 0000-00-00T99:99:99 9999-12-31T99:99 T10:00 #N/A true _xD800_ &#0; &amp;`),
);
const cell = sequence(
  "<c",
  maybe(sequence(' t="', oneOf(...words("n s d b e str inlineStr")), '"')),
  maybe(sequence(' s="', oneOf(...words("0 1 2 3 4 -1 length")), '"')),
  ">",
  maybe("<f>A1</f>"),
  fc.oneof(sequence("<v>", stored, "</v>"), sequence("<is><r><t>", stored, "</t></r></is>")),
  "</c>",
);
const row = sequence(oneOf("<row>", '<row hidden="1">'), listOf(cell, "", 4), "</row>");
const formatCode = oneOf("0000", "yyyy-mm-dd", "[h]:mm:ss.00", "0.0%", "[Red]0;\\-0", "h:mm");
const link = (id: string, type: string, target: string) =>
  `<Relationship Id="${id}" Type="x/${type}" Target="${target}"/>`;

const PARTS = {
  "xl/sheet.xml": sequence(
    '<worksheet><cols><col min="1" max="2" hidden="1"/></cols><sheetData><row r="1"><c r="A1" t="s"><v>0</v></c></row>',
    listOf(row, "", 4),
    '</sheetData><mergeCell ref="A1:B1"/></worksheet>',
  ),
  "xl/workbook.xml": sequence(
    '<workbook><workbookPr date1904="',
    oneOf("0", "1"),
    '"/><sheets><sheet name="a" r:id="r1"/>',
    oneOf("", "", '<sheet name="b" state="hidden" r:id="r1"/>'),
    "</sheets></workbook>",
  ),
  "xl/_rels/workbook.xml.rels": sequence(
    `<Relationships>${link("r1", "worksheet", "sheet.xml")}${link("r2", "styles", "styles.xml")}</Relationships>`,
  ),
  "xl/styles.xml": sequence(
    '<styleSheet><numFmts><numFmt numFmtId="164" formatCode="',
    formatCode,
    `"/></numFmts><cellXfs>${[0, 14, 21, 46, 164].map((id) => `<xf numFmtId="${id}"/>`).join("")}</cellXfs></styleSheet>`,
  ),
  "xl/sharedStrings.xml": sequence("<sst><si><t>id</t></si><si><t>", stored, "</t></si></sst>"),
};
const XML_MARKS = [
  ...words(`< > </ /> " & &#x110000; <a> </a> <c> </c> <v> <row> </row> <row/> <x:a> <extLst>
    <Fallback> <![CDATA[ <!-- <? <si> <t> [ 0 1 . ../ _x`),
  ...[' r="XFD1"', ' r="BXX1"', ' a="1"', '<col min="9" max="9" hidden="1"/>'],
  '<sheet name="c" r:id="r1"/>',
];

/** With a fixed date, so that a seed always gives the same bytes. */
const zipOf = (parts: Record<string, string>) =>
  Buffer.from(
    zipSync(Object.fromEntries(Object.entries(parts).map(([path, xml]) => [path, strToU8(xml)])), {
      level: 1,
      mtime: new Date(2024, 0, 1),
    }),
  );

export const xlsx = defineTarget({
  batch: 20,
  inputs: (longest) =>
    fc.oneof(
      ...["xl/sheet.xml", ...Object.keys(PARTS)].map((path) =>
        fc.record({ ...PARTS, [path]: mutated(PARTS[path], XML_MARKS, longest) }),
      ),
    ),
  read: (parts, folder) => readAsFile(folder, "a.xlsx", zipOf(parts)),
});

export const xlsxArchive = defineTarget({
  batch: 20,
  inputs: (longest) => mutatedBytes(fc.record(PARTS).map(zipOf), longest),
  read: (bytes, folder) => readAsFile(folder, "a.xlsx", bytes),
});
