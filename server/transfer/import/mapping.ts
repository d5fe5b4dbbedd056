import type { ImportOptions } from "../../../contracts/import-options";
import type { OptionMention, Phrase } from "../../../contracts/phrases";
import type { ImportTarget } from "../../../contracts/transfer";
import type { FileColumn } from "../../../contracts/transfer-jobs";
import { byMapping, bySkipping, option, phrase, withFix } from "../../../lib/phrases";
import { StudioError } from "../../base/errors";
import { listed, matchName, shortened } from "./headings";
import type { ImportFile } from "./types";
import { fileError } from "./types";

type MentionedColumn = NonNullable<OptionMention["column"]>;

/** The user counts a file's columns from 1. */
export const numbered = (place: number): MentionedColumn => ({ place, name: String(place + 1) });

export function placeOrSkip(column: MentionedColumn): Phrase {
  return phrase`Say where it goes${byMapping(column)}, or leave it out${bySkipping(column)}.`;
}

/**
 * The column that the user has named for a heading. Null leaves it out, and undefined is nothing
 * said.
 */
export function saidFor(
  index: number,
  headings: string[],
  { map }: ImportOptions,
  exact = false,
): string | null | undefined {
  const said = new Map(map);
  const heading = headings[index] ?? "";
  const number = String(index + 1);
  if (said.has(number) && !headings.includes(number)) return said.get(number);
  const key = exact ? heading : matchName(heading, [...said.keys()]);
  return key === undefined ? undefined : said.get(key);
}

/** By what the user has said, or else by name. Without a header, by position. */
export function mapColumns(
  headings: string[],
  { columns }: ImportTarget,
  options: ImportOptions,
): FileColumn[] {
  const names = columns.map(({ name }) => name);
  const mapped = headings.map((heading, index): FileColumn => {
    const chosen = saidFor(index, headings, options);
    if (chosen !== undefined) return { heading, column: chosen };
    const name = options.header ? matchName(heading, names) : names[index];
    return {
      heading,
      column: columns.find((column) => column.name === name)?.computed ? null : name,
    };
  });
  const stray = [...new Map(options.map)].find(
    ([, column]) =>
      column !== null && !columns.some(({ name, computed }) => name === column && !computed),
  );
  if (!stray) return mapped;
  throw new StudioError({
    code: "invalid_input",
    message: `The table has no column "${stray[1]}" to fill.`,
    why: "It does not exist, or the database computes it.",
    fix: `Use one of: ${listed(columns.filter(({ computed }) => !computed).map(({ name }) => name))}.`,
  });
}

function describeFreeColumns(free: { name: string }[], fillsOthers: boolean): string {
  const names = listed(free.map(({ name }) => name));
  if (!fillsOthers) return `None of the headings does. The table has: ${names}.`;
  if (free.length === 0) return "The file already fills every column of the table.";
  return `The table's other columns are: ${names}.`;
}

/** Nothing of the file is dropped unless the user says so. */
export function assertComplete(
  file: ImportFile,
  line: number | undefined,
  mapped: FileColumn[],
  target: ImportTarget,
  options: ImportOptions,
): void {
  const filled = mapped.flatMap(({ column }) => column ?? []);
  const free = target.columns.filter(({ name, computed }) => !computed && !filled.includes(name));
  const unknown = mapped.find(
    ({ heading, column }) => column === undefined && heading.trim() !== "",
  );
  if (unknown) {
    const heading = shortened(unknown.heading);
    const why = describeFreeColumns(free, filled.length > 0 || !options.header);
    const orHeaderless = filled.length
      ? ""
      : phrase` If the file has no header, ${option("header")}.`;
    const fix = phrase`${placeOrSkip({ place: mapped.indexOf(unknown), name: heading })}${orHeaderless}`;
    throw fileError(file, line, `"${heading}" names no column of the table.`, why, fix);
  }
  if (filled.length === 0)
    throw fileError(
      file,
      line,
      "it has no column to import.",
      "It is empty, or all of its columns are left out.",
      "Choose a file with a header and rows.",
    );
  const isPlace = (key: string): boolean => /^[1-9]\d*$/.test(key) && Number(key) <= mapped.length;
  const absent = options.map.find(
    ([key]) =>
      !isPlace(key) && !mapped.some(({ heading }) => matchName(heading, [key]) !== undefined),
  );
  if (absent)
    throw fileError(
      file,
      line,
      `it has no heading "${absent[0]}".`,
      `Its headings are: ${listed(mapped.map(({ heading }) => heading))}.`,
      phrase`Name a column that the file has when you place it${byMapping()}, or leave it out${bySkipping()}.`,
    );
  const twice = filled.find((name, index) => filled.indexOf(name) !== index);
  if (twice)
    throw fileError(
      file,
      line,
      `two of its columns would fill ${twice}.`,
      "One would overwrite the other.",
      phrase`Leave one out${bySkipping(numbered(mapped.findLastIndex(({ column }) => column === twice)))}.`,
    );
}

/** The table's unique keys whose columns the file has. */
export function usableKeys(mapped: FileColumn[], { keys }: ImportTarget): string[][] {
  return keys.filter((key) => key.every((name) => mapped.some(({ column }) => column === name)));
}

/** The unique key by which `update` finds the rows that exist. */
export function keyFor(
  mapped: FileColumn[],
  target: ImportTarget,
  options: ImportOptions,
): string[] {
  if (options.onConflict !== "update") return [];
  const { keys } = target;
  const key = usableKeys(mapped, target).find(
    (candidate) =>
      !options.key || candidate.toSorted().join("\0") === options.key.toSorted().join("\0"),
  );
  if (key) return key;
  const why = keys.length
    ? `The file must hold one of the table's unique keys: ${keys.map((names) => `(${names.join(", ")})`).join(", ")}.`
    : "The table has no unique key.";
  throw new StudioError(
    withFix(
      { code: "invalid_input", message: "Rows cannot be matched for updating.", why },
      phrase`Add the key's columns to the file and name them with ${option("key")}, or import without updating.`,
    ),
  );
}
