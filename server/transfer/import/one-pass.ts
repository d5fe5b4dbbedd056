import { statSync } from "node:fs";
import type { ImportSource, Pass } from "./source";
import { type FileRecord, fileError } from "./types";

/** A smaller file is surveyed in no time. */
const LARGE_BYTES = 1024 ** 2;

/** Only delimited text has columns that its later rows cannot add to. */
export function suitsOnePass({ file, reader, target }: ImportSource): boolean {
  return (
    target.mayBeTriedTwice === true &&
    reader.delimiter !== undefined &&
    statSync(file.path).size >= LARGE_BYTES
  );
}

const conventionsOf = (source: ImportSource): string =>
  JSON.stringify(source.filled().map(([, column]) => source.spellings.settle(column)));

/**
 * The records of a file of which only the start has been surveyed. The survey goes on as they are
 * read, and this throws before it gives a batch that puts the start's conventions in doubt.
 */
export async function* surveyedRecords(
  source: ImportSource,
  pass: Pass,
): AsyncIterable<FileRecord[]> {
  const assumed = conventionsOf(source);
  let findings = source.spellings.findings();
  for await (const records of source.surveyed(pass)) {
    const before = findings;
    findings = source.spellings.findings();
    if (findings !== before && conventionsOf(source) !== assumed)
      throw fileError(
        source.file,
        records[0]?.line,
        "its spellings change.",
        "Its start was misleading.",
        "Survey all of it first.",
      );
    yield records;
  }
}
