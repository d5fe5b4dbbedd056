import type { Database } from "../../contracts/engine";
import type { ImportOptions } from "../../contracts/import-options";
import type { InferredTable } from "../../contracts/table-edit-results";
import type { TableName } from "../../contracts/tables";
import { withFlags } from "../../lib/phrases";
import { ImportSource } from "../transfer/import/source";
import { fileError, type ImportFile, textOf } from "../transfer/import/types";
import { editorOf } from "./plan";
import { Profiler } from "./value-profile";

/** With room for a number, within what every engine takes. */
const MAX_NAME_BYTES = 58;

function namesFor(headings: string[]): string[] {
  const taken = new Set<string>();
  return headings.map((heading, index) => {
    const letters = [...heading.replace(/[\s\0]+/g, " ").trim()].slice(0, MAX_NAME_BYTES);
    while (Buffer.byteLength(letters.join("")) > MAX_NAME_BYTES) letters.pop();
    const stem = letters.join("").trim() || `column_${index + 1}`;
    let name = stem;
    for (let count = 2; taken.has(name.toLowerCase()); count++) name = `${stem}_${count}`;
    taken.add(name.toLowerCase());
    return name;
  });
}

/** Reads the whole file, since one late value such as 007 decides a column's type. */
export async function inferTable(
  job: { database: Database; table: TableName; file: ImportFile; options: ImportOptions },
  signal?: AbortSignal,
): Promise<InferredTable> {
  const { database, file, options } = job;
  const editor = editorOf(database);
  const target = { columns: [], keys: [], timeZone: "UTC" };
  const { script } = database.transfer;
  const source = await ImportSource.open(ImportSource, { ...job, target, script });
  const isKeyed = source.reader.keys !== undefined;
  const profilers: Profiler[] = [];
  let rows = 0;
  for await (const records of source.records({ signal })) {
    rows += records.length;
    for (const { fields } of records)
      for (const [place, field] of fields.entries()) {
        profilers[place] ??= new Profiler(isKeyed);
        if (field != null && textOf(field) !== options.null) profilers[place].see(field);
      }
  }
  const headings = source.columns().map(({ heading }) => heading);
  // A delimiter at the end of each line makes no column.
  while (headings.at(-1) === "" && !isKeyed && !profilers[headings.length - 1]?.examples.length)
    headings.pop();
  if (headings.length === 0)
    throw fileError(file, undefined, "it has no columns.", "It is empty.", "Choose another file.");
  const columns = namesFor(headings).map((name, place) => {
    const profiler = profilers[place] ?? new Profiler(isKeyed);
    const number = String(place + 1);
    return {
      name,
      type: editor.typeFor(profiler.profile(), headings.length),
      // An import reads a number as a heading first.
      source: isKeyed || headings.includes(number) ? (headings[place] ?? "") : number,
      examples: profiler.examples,
    };
  });
  return { rows, columns, notes: source.notes().map((note) => withFlags(note)) };
}
