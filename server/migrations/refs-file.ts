import { join } from "node:path";
import { z } from "zod";
import { readJsonFile } from "../config/json-file";
import { withFileLock, writeFileAtomically } from "../config/write-file";
import { refName } from "./ref-name";
import type { Ref, RefStore } from "./types";

const refsSchema = z.record(refName, z.string().min(1));

/** `refs.json`: a flat map from name to target. */
export function refsFile(dir: string): RefStore {
  const file = join(dir, "refs.json");
  function list(): Ref[] {
    const json = readJsonFile(file, refsSchema, "invalid_migrations");
    if (!json) return [];
    return Object.entries(json.value).map(([name, target]) => ({ name, target, place: json.placeOf([name]) }));
  }
  return {
    list,
    update: (name, choose) =>
      withFileLock(file, () => {
        const refs = list();
        const target = choose(refs);
        const entries = refs.filter((ref) => ref.name !== name).map((ref): [string, string] => [ref.name, ref.target]);
        if (target !== undefined) entries.push([name, target]);
        entries.sort(([a], [b]) => (a < b ? -1 : 1));
        writeFileAtomically(file, `${JSON.stringify(Object.fromEntries(entries), null, 2)}\n`);
      }),
  };
}
