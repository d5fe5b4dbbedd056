import { existsSync } from "node:fs";
import { join } from "node:path";
import { visit } from "jsonc-parser";
import { z } from "zod";
import type { Ref, RefStore } from "../../contracts/migrations";
import { StudioError } from "../base/errors";
import { readJsonFile } from "../base/json-file";
import { refName } from "../base/ref-name";
import { decodeLeniently, readOptionalFile } from "../base/text-file";
import { withFileLock, writeFileAtomically } from "../base/write-file";
import { historyError } from "./errors";

const refsSchema = z.record(refName, z.string().min(1));

/** A merge can leave a name twice, and JSON.parse would keep the later target without a word. */
function assertNamesOnce(file: string): void {
  const seen = new Set<string>();
  visit(decodeLeniently(readOptionalFile(file, "invalid_migrations") ?? new Uint8Array()), {
    onObjectProperty(name, _offset, _length, line) {
      if (seen.has(name))
        throw historyError(
          `${file}:${line + 1}`,
          `the ref "${name}" is listed twice.`,
          "It is not clear which of its targets is meant.",
          "Delete one of the two lines.",
        );
      seen.add(name);
    },
  });
}

/**
 * `refs.json`: a flat map from name to target. Two engines' migrations may share a folder, and a
 * ref to a file with `otherExtension` is then the other history's: it is kept, and not listed.
 */
export function refsFile(
  dir: string,
  otherExtension?: string,
  isOwn?: (id: string) => boolean,
): RefStore {
  const file = join(dir, "refs.json");
  const isOthers = ({ target }: Ref): boolean =>
    otherExtension !== undefined &&
    !isOwn?.(target) &&
    existsSync(join(dir, target + otherExtension));
  function list(): Ref[] {
    const json = readJsonFile(file, refsSchema, "invalid_migrations");
    if (!json) return [];
    assertNamesOnce(file);
    return Object.entries(json.value).map(([name, target]) => ({
      name,
      target,
      place: json.placeOf([name]),
    }));
  }
  return {
    list: () => list().filter((ref) => !isOthers(ref)),
    update: (name, choose) =>
      withFileLock(file, () => {
        const refs = list();
        const target = choose(refs.filter((ref) => !isOthers(ref)));
        if (refs.some((ref) => ref.name === name && isOthers(ref)))
          throw new StudioError({
            code: "invalid_input",
            message: `The ref "${name}" belongs to another database's migrations.`,
            why: `It points at a ${otherExtension} file in the same folder.`,
            fix: "Choose another name, or give each engine a folder of its own.",
          });
        const entries = refs
          .filter((ref) => ref.name !== name)
          .map((ref): [string, string] => [ref.name, ref.target]);
        if (target !== undefined) entries.push([name, target]);
        entries.sort(([a], [b]) => (a < b ? -1 : 1));
        writeFileAtomically(file, `${JSON.stringify(Object.fromEntries(entries), null, 2)}\n`);
      }),
  };
}
