import { join } from "node:path";
import { strToU8, zipSync } from "fflate";
import { onTestFinished } from "vitest";
import { localCaller } from "../../server/access/caller";
import { StudioError } from "../../server/base/errors";
import { bareDatabase } from "../../server/config/project";
import { settingsFrom } from "../../server/config/settings";
import { prepareQueryExport, prepareTableExport, sendExport } from "../../server/operations/export";
import { previewImport, startImport } from "../../server/operations/import";
import { readTransfer } from "../../server/operations/transfers";
import { closeStudio, openStudio } from "../../server/runtime/studio";
import { createDatabase, uniqueName } from "./database";
import { createProject } from "./project";
import { packageRoot } from "./server";

export const caller = localCaller();

/**
 * Import and export of a database through the operations. The table is `t` unless the input says
 * otherwise.
 */
export function transfersOf(url: string, settings = {}, schema = "public") {
  const database = uniqueName("db");
  // The audit log goes in its folder.
  const studio = openStudio({
    project: { root: createProject(), databases: [], ...settingsFrom({}, {}) },
    packageRoot,
    readOnly: false,
  });
  studio.databases.add({ ...bareDatabase(database, url, process.cwd()), ...settings });
  onTestFinished(() => closeStudio(studio));
  // A test may open several studios.
  const caller = { ...localCaller(), studio };
  const target = { database, schema, table: "t" };
  function inputFor(
    content: string | Buffer,
    { name = "f", table = "t", confirm, dryRun, path, ...options } = {},
  ) {
    const file = { name, path: path ?? join(createProject({ [name]: content }), name) };
    return { ...target, table, confirm, dryRun, options, upload: () => file };
  }
  async function send(input, sink) {
    const { id } = await ("sql" in input ? prepareQueryExport : prepareTableExport)(caller, {
      ...target,
      ...input,
    });
    return sendExport(caller, { id, sink });
  }
  const start = (content, options?) => startImport(caller, inputFor(content, options));
  return {
    database,
    send,
    start,
    preview: (content, options?) => previewImport(caller, inputFor(content, options)),
    async load(content, options?) {
      const { result, error } = await readTransfer(caller, {
        id: (await start(content, options)).id,
        wait: "true",
      });
      if (error) throw new StudioError(error);
      return result;
    },
    async dump(input = {}) {
      const chunks: Buffer[] = [];
      await (await send(input, async (chunk) => void chunks.push(chunk))).finished;
      return Buffer.concat(chunks).toString();
    },
  };
}

export async function newTransfers(sql: string) {
  const witness = await createDatabase(sql);
  return { witness, ...transfersOf(witness.url) };
}

/**
 * A cell is a shared string, a number, null, or `{ xml }` with what follows the cell's reference.
 * `edit` changes the XML of each part.
 */
export function workbook(
  sheets: Record<string, unknown[][]>,
  properties = "",
  edit = (xml: string) => xml,
) {
  const strings: string[] = [];
  const cell = (value, reference) => {
    if (value === null) return "";
    if (typeof value === "string")
      return `<c r="${reference}" t="s"><v>${strings.push(value) - 1}</v></c>`;
    return `<c r="${reference}"${value.xml ?? `><v>${value}</v>`}</c>`;
  };
  const row = (cells, index) =>
    `<row r="${index + 1}">${cells.map((value, place) => cell(value, `${"ABCDEFGHIJ"[place]}${index + 1}`)).join("")}</row>`;
  const names = Object.keys(sheets);
  const parts = {
    ...Object.fromEntries(
      names.map((name, n) => [
        `xl/worksheets/sheet${n}.xml`,
        `<worksheet><sheetData>${sheets[name].map(row).join("")}</sheetData></worksheet>`,
      ]),
    ),
    "xl/workbook.xml": `<workbook><workbookPr ${properties}/><sheets>${names.map((name, n) => `<sheet name="${name}" r:id="r${n}"/>`).join("")}</sheets></workbook>`,
    "xl/_rels/workbook.xml.rels": `<Relationships>${names.map((_, n) => `<Relationship Id="r${n}" Type="x/worksheet" Target="worksheets/sheet${n}.xml"/>`).join("")}</Relationships>`,
    // Style 1 is a date, 2 a date with a time, 3 a time, and 4 four digits.
    "xl/styles.xml": `<styleSheet><numFmts><numFmt numFmtId="164" formatCode="0000"/></numFmts><cellXfs>${[0, 14, 22, 21, 164].map((id) => `<xf numFmtId="${id}"/>`).join("")}</cellXfs></styleSheet>`,
    "xl/sharedStrings.xml": `<sst>${strings.map((text) => `<si><t>${text.replaceAll("&", "&amp;")}</t></si>`).join("")}</sst>`,
  };
  return Buffer.from(
    zipSync(
      Object.fromEntries(Object.entries(parts).map(([path, xml]) => [path, strToU8(edit(xml))])),
    ),
  );
}
