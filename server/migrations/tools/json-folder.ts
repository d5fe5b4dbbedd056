import { basename, join } from "node:path";
import type { MigrationSource } from "../../../contracts/migrations";
import { StudioError } from "../../base/errors";
import { writeFileAtomically } from "../../base/write-file";
import type { Draft } from "../drafts/draft-types";
import { nextPrefix } from "../drafts/next-id";
import { compareNaturally } from "../history-order";
import { ancestrySource, type Migration } from "../sources/ancestry-source";
import { type Down, downAmong, downScript } from "../sources/downs";
import { compareIds } from "../sources/file-names";
import { entriesOf, nameChecker } from "../sources/folder-entries";
import { listFolder, readSqlFile, sha256, withUnixLineEnds } from "../sources/migration-files";
import type { DraftJob, Folder, SupportedTool } from "./tool";

const JSON_FILE = /\.json$/i;
/** The refs, and other tools' settings. */
const NO_MIGRATION = /^(refs|package|package-lock|tsconfig|jsconfig|contract)\.json$/i;

function jsonFilesIn(dir: string): string[] {
  return listFolder(dir).files.filter((name) => JSON_FILE.test(name) && !NO_MIGRATION.test(name));
}

const COMMENT = /\/\/.*|\/\*[\s\S]*?\*\//g;
const NOTHING_TO_UNDO = /^\/\/[ \t]*nothing to undo\.?[ \t]*$/im;

/** A list without commands was probably never written, as with a blank SQL file. */
function jsonDown(id: string, file: string, text: string): Down {
  const hasCommands = text.replace(COMMENT, "").includes("{");
  if (hasCommands || NOTHING_TO_UNDO.test(text)) return { down: downScript(id, file, text) };
  return {
    whyNoDown: `${basename(file)} lists no commands. If that is meant, add the line "// nothing to undo" to it.`,
  };
}

/** `<id>.json` files, each a list of database commands. */
function readJsonFolder({ dir, ignore }: Folder): MigrationSource {
  const { forward, undoIds, undoFiles, warnings } = entriesOf(dir, jsonFilesIn(dir), ignore);
  const files = forward.toSorted((a, b) => compareIds(a.id, b.id));
  const doubtsAbout = nameChecker(files);
  const migrations = files.map((entry, index): Migration => {
    const { id, file } = entry;
    const { sql } = readSqlFile(file);
    const parents = files.slice(Math.max(index - 1, 0), index).map((previous) => previous.id);
    const checksum = sha256(withUnixLineEnds(sql));
    return {
      id,
      file,
      sql,
      checksum,
      equivalentChecksums: [],
      parents,
      place: `${file}:1`,
      ...doubtsAbout(entry),
      ...downAmong(id, undoFiles.get(id), {}, jsonDown),
    };
  });
  return ancestrySource({
    kind: "json",
    neighbourExtension: ".sql",
    dir,
    migrations,
    ledger: { kind: "studio" },
    undoIds,
    warnings,
  });
}

const EMPTY_LIST = "[]\n";

/** There is no declared schema to draft from, so it starts empty. */
function draftJsonFile({ source, name }: DraftJob): Draft {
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

export const jsonFolder: SupportedTool = {
  name: "JSON commands",
  dialects: ["mongodb"],
  ledgers: [],
  support: {
    isPlain: true,
    words: {
      reads: "folders of JSON files that list database commands",
      draftsFrom: null,
    },
    apart: {
      subfolder: "mongodb",
      folders: ["migrations/mongodb", "migrations/mongo", "mongodb/migrations", "mongo/migrations"],
    },
    detect(dir) {
      const names = jsonFilesIn(dir);
      if (names.length === 0) return undefined;
      // Beside SQL files, JSON that is not numbered as a migration is more likely to be their data.
      return names.some((name) => /^[A-Za-z]?\d/.test(name)) ? "file-type" : "last-resort";
    },
    read: readJsonFolder,
    draft: draftJsonFile,
  },
};
