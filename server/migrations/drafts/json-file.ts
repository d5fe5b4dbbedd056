import { join } from "node:path";
import type { MigrationSource } from "../../../contracts/migrations";
import { StudioError } from "../../base/errors";
import { writeFileAtomically } from "../../base/write-file";
import { compareNaturally } from "../history-order";
import { nextPrefix } from "./from-schema-file";
import type { Draft } from "./renames";

const EMPTY_LIST = "[]\n";

/** There is no declared schema to draft from, so it starts empty. */
export function draftJsonFile(source: MigrationSource, name: string): Draft {
  const id = `${nextPrefix(source)}_${name}`;
  const last = source.migrations.at(-1)?.id;
  if (last !== undefined && compareNaturally(last, id) > 0)
    throw new StudioError({
      code: "invalid_input",
      message: `${id} would run before ${last}. Nothing was written.`,
      why: "Files run in the natural order of their names, and that one is not numbered like the rest.",
      fix: `Create the file in ${source.dir} yourself, with a name that sorts last.`,
    });
  const file = join(source.dir, `${id}.json`);
  writeFileAtomically(file, EMPTY_LIST);
  return {
    id,
    file,
    sql: EMPTY_LIST,
    note: 'List its commands before you apply, such as { "create": "orders" }.',
  };
}
