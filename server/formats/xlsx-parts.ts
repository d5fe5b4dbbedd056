// The parts of a workbook of one sheet, apart from that sheet's cells.

const DECLARATION = '<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n';
const SCHEMAS = "http://schemas.openxmlformats.org";
const MAIN = `${SCHEMAS}/spreadsheetml/2006/main`;
const RELATIONS = `${SCHEMAS}/officeDocument/2006/relationships`;
const TYPE = "application/vnd.openxmlformats-officedocument.spreadsheetml";

/** A spreadsheet keeps this many digits of a number. */
export const MAX_DIGITS = 15;
/** A number's style is `number` plus its decimal places, so that 1.50 shows as 1.50. */
export const STYLES = { text: 1, heading: 2, number: 3 };
export const SHEET_PATH = "xl/worksheets/sheet1.xml";
export const SHEET_CLOSING = "</sheetData></worksheet>";

const FIRST_OWN_FORMAT = 164;

/** What XML cannot hold is written as `_x0001_`, so text that looks like that is escaped too. */
export function escapeText(text: string): string {
  const asCode = (character: string): string =>
    `_x${character.charCodeAt(0).toString(16).toUpperCase().padStart(4, "0")}_`;
  return text
    .replace(/_(?=x[\da-f]{4})|[^\t\n\r -\ufffd]/gi, asCode)
    .replace(/[&<>"\r]/g, (character) => `&#${character.charCodeAt(0)};`);
}

function sheetName(name: string): string {
  const allowed = name.replace(/[\p{C}[\]:*?/\\']/gu, "_").slice(0, 31);
  return !allowed.isWellFormed() || /^(history|\s*)$/i.test(allowed) ? "Sheet1" : allowed;
}

function styles(): string {
  const places = Array.from({ length: MAX_DIGITS + 1 }, (_, count) => count);
  const formats = places.map(
    (count) =>
      `<numFmt numFmtId="${FIRST_OWN_FORMAT + count}" formatCode="${(0).toFixed(count)}"/>`,
  );
  const style = (format: number, font: number, more = ""): string =>
    `<xf numFmtId="${format}" fontId="${font}" fillId="0" borderId="0" xfId="0"${more}/>`;
  // With quotePrefix, text stays text even after someone edits its cell.
  const cells = [
    style(0, 0),
    style(0, 0, ' quotePrefix="1"'),
    style(0, 1, ' quotePrefix="1" applyFont="1"'),
    ...places.map((count) => style(FIRST_OWN_FORMAT + count, 0, ' applyNumberFormat="1"')),
  ];
  const font = '<sz val="11"/><name val="Calibri"/>';
  return [
    `<styleSheet xmlns="${MAIN}"><numFmts count="${formats.length}">${formats.join("")}</numFmts>`,
    `<fonts count="2"><font>${font}</font><font><b/>${font}</font></fonts>`,
    '<fills count="2"><fill><patternFill patternType="none"/></fill><fill><patternFill patternType="gray125"/></fill></fills>',
    '<borders count="1"><border><left/><right/><top/><bottom/><diagonal/></border></borders>',
    '<cellStyleXfs count="1"><xf numFmtId="0" fontId="0" fillId="0" borderId="0"/></cellStyleXfs>',
    `<cellXfs count="${cells.length}">${cells.join("")}</cellXfs>`,
    '<cellStyles count="1"><cellStyle name="Normal" xfId="0" builtinId="0"/></cellStyles></styleSheet>',
  ].join("");
}

function relationships(...targets: [type: string, path: string][]): string {
  const entries = targets.map(
    ([type, path], index) =>
      `<Relationship Id="rId${index + 1}" Type="${RELATIONS}/${type}" Target="${path}"/>`,
  );
  return `<Relationships xmlns="${SCHEMAS}/package/2006/relationships">${entries.join("")}</Relationships>`;
}

export function fixedParts(name: string): [path: string, xml: string][] {
  const types = [
    `<Types xmlns="${SCHEMAS}/package/2006/content-types">`,
    '<Default Extension="rels" ContentType="application/vnd.openxmlformats-package.relationships+xml"/>',
    '<Default Extension="xml" ContentType="application/xml"/>',
    `<Override PartName="/xl/workbook.xml" ContentType="${TYPE}.sheet.main+xml"/>`,
    `<Override PartName="/xl/styles.xml" ContentType="${TYPE}.styles+xml"/>`,
    `<Override PartName="/${SHEET_PATH}" ContentType="${TYPE}.worksheet+xml"/></Types>`,
  ];
  const sheet = `<sheet name="${escapeText(sheetName(name))}" sheetId="1" r:id="rId1"/>`;
  const parts = {
    "[Content_Types].xml": types.join(""),
    "_rels/.rels": relationships(["officeDocument", "xl/workbook.xml"]),
    "xl/workbook.xml": `<workbook xmlns="${MAIN}" xmlns:r="${RELATIONS}"><bookViews><workbookView/></bookViews><sheets>${sheet}</sheets></workbook>`,
    "xl/_rels/workbook.xml.rels": relationships(
      ["worksheet", "worksheets/sheet1.xml"],
      ["styles", "styles.xml"],
    ),
    "xl/styles.xml": styles(),
  };
  return Object.entries(parts).map(([path, xml]) => [path, DECLARATION + xml]);
}

/** The headings stay in view, and a column is wide enough for the longest number. */
export const SHEET_OPENING = `${DECLARATION}<worksheet xmlns="${MAIN}"><sheetViews><sheetView workbookViewId="0"><pane ySplit="1" topLeftCell="A2" activePane="bottomLeft" state="frozen"/></sheetView></sheetViews><sheetFormatPr defaultColWidth="20" defaultRowHeight="15"/><sheetData>`;
