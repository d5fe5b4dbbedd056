import type { StudioError } from "../../base/errors";
import { fileError, type ImportFile } from "./types";

const SAVE_AS = "Save it as one of those.";
const UNPACK = "Unpack it, and import the file inside.";
const RESTORE = "Turn it into SQL with pg_restore --data-only --file dump.sql, and import that.";
const MONGO_EXPORT = "Load it with mongorestore, or export the collection as JSON.";

type Kind = [mark: RegExp, what: string, fix?: string];

/** By their first bytes, in hexadecimal. */
const BINARY_KINDS: Kind[] = [
  [/^d0cf11e0/, "an old xls workbook, or one with a password"],
  [/^09(00|02|04|08)(04|06|08|10)00/, "an old xls workbook"],
  [/^1f8b/, "compressed with gzip", UNPACK],
  [/^425a683.314159/, "compressed with bzip2", UNPACK],
  [/^fd377a585a00/, "compressed with xz", UNPACK],
  [/^28b52ffd/, "compressed with zstd", UNPACK],
  [/^04224d18/, "compressed with lz4", UNPACK],
  [/^377abcaf271c/, "a 7z archive", UNPACK],
  [/^526172211a07/, "a rar archive", UNPACK],
  [/^5047444d500/, "a dump in pg_dump's custom format", RESTORE],
  [/^746f632e64617400/, "a dump in pg_dump's tar format", RESTORE],
  [/^.{514}757374617200|^.{514}7573746172202000/, "a tar archive", UNPACK],
  [/^5047434f50590aff/, "in COPY's binary format", "Export it again with FORMAT csv."],
  [/^5041523115/, "a Parquet file"],
  [/^4152524f573100/, "an Arrow file"],
  [/^4f626a01/, "an Avro file"],
  [/^53514c69746520666f726d6174203300/, "a SQLite database"],
  [/^6de29981/, "an archive of mongodump", MONGO_EXPORT],
  [/^.{6}00..5f696400/, "a BSON file of mongodump", MONGO_EXPORT],
  [/^255044462d/, "a PDF"],
  [/^(89504e47|ffd8ff|474946383[79]61)/, "an image"],
];

/** Programs save several of these under the name of a workbook. */
const TEXT_KINDS: Kind[] = [
  [
    /^\s*(<\?xml[^>]*>\s*)?<(!doctype html|html|head|body|table|meta|style)(\s[^<]*)?>\s*</i,
    "an HTML page",
  ],
  [/^\s*<\?xml\s/, "an XML document"],
  [/^MIME-Version: /, "a web archive (MHTML)"],
  [/^\{\\rtf/, "an RTF document"],
  [
    /^version https:\/\/git-lfs/,
    "a Git LFS pointer, not the file itself",
    "Fetch the file with git lfs pull.",
  ],
  [
    /^(\+[-+]{3,}\+\r?\n\||[^\n|]*\|[^\n]*\n[ |:]*-{3,}[ :]*[|+][-+|: ]*\r?\n)/,
    "a table drawn as text, as psql or Markdown shows one",
  ],
];

/** What follows "Copy" or "Set" tells a statement from the heading of a CSV. */
const STATEMENT_STARTS = [
  /(begin|(begin|start) +(transaction|work)[\w ,]*) *;[ \t]*(\r?\n|--|(insert|copy|set|create|truncate|delete) )/i,
  /(insert|replace)\s+(ignore\s+|or\s+\w+\s+)?into\s+\S/i,
  /copy\s+[^\s(]+(\s*\([^)]*\))?\s*from\s+(stdin\b|')/i,
  /set\s+((local|session)\s+)?([\w.]+\s*=|\w+\s+to\s|time\s+zone\s|names\s)[^;\n]*;/i,
  /(create|alter|drop)\s+(\w+\s+){0,3}(table|schema|type|extension|sequence|function|view|index|database)\s+(if\s|[^\s,;]+(\s*\(|;\s|\s+(as|add|with|owner|cascade)\b))/i,
  /(truncate|delete\s+from|update|select|use|pragma)\s+[^;\n]+;\s*(insert|copy|begin|create|set)\s/i,
  /lock\s+tables\s+\S[^;\n]*\swrite\s*;/i,
  /\\(restrict|connect|set|c) /,
].map(({ source, flags }) => new RegExp(`^(?:${source})`, flags));
const LEADING_COMMENTS = /^(\s+|--.*|\/\*[\s\S]*?\*\/;?)*/;
const SQL_SAMPLE_LENGTH = 20_000;

export function unreadableError(file: ImportFile, what: string, fix = SAVE_AS): StudioError {
  return fileError(
    file,
    undefined,
    `it is ${what}.`,
    "CSV, TSV, JSON, NDJSON, xlsx and SQL can be imported.",
    fix,
  );
}

function refuseKinds(file: ImportFile, kinds: Kind[], start: string): void {
  const [, what, fix] = kinds.find(([mark]) => mark.test(start)) ?? [];
  if (what) throw unreadableError(file, what, fix);
}

export function refuseBinaryKinds(file: ImportFile, start: Buffer): void {
  refuseKinds(file, BINARY_KINDS, start.toString("hex"));
  // Text in UTF-16 or UTF-32 has zeros too, but not five in a row.
  if (start.subarray(0, 64).includes(Buffer.alloc(5)))
    throw unreadableError(file, "a binary file of an unknown kind");
}

export function refuseTextKinds(file: ImportFile, sample: string): void {
  refuseKinds(file, TEXT_KINDS, sample);
}

export function looksLikeSql(sample: string): boolean {
  const first = sample.replace(LEADING_COMMENTS, "").slice(0, SQL_SAMPLE_LENGTH);
  return STATEMENT_STARTS.some((start) => start.test(first));
}
