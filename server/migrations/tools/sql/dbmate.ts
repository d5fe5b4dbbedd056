import { basename, join, resolve } from "node:path";
import { SQL_DIALECTS } from "../../../../contracts/dialects";
import type { MigrationSource, Warning } from "../../../../contracts/migrations";
import { writeFileAtomically } from "../../../base/write-file";
import { agreedFlag, dependsOn } from "../../../config/tools/package-file";
import type { Draft } from "../../drafts/draft-types";
import { scriptOf } from "../../drafts/given-sql";
import { nextPrefix } from "../../drafts/next-id";
import { historyError } from "../../errors";
import { readSqlFile } from "../../sources/migration-files";
import { upHalfOf } from "../../sources/up-half";
import type { ByDialect, DraftJob, Folder, SupportedTool } from "../tool";
import { detectByMarker, type Markers, readMarkedFile } from "./blocks";
import { dbmateRewriter } from "./dbmate-rewriter";
import { filesIn, toolSource } from "./history";
import { tableNamed, variable } from "./settings";

const FILE_NAME = /^(\d+).*\.sql$/;
const TEMPLATE = "-- migrate:up\n\n\n-- migrate:down\n\n";

const DEFINITIONS: ByDialect<string> = {
  postgresql: "(version varchar PRIMARY KEY)",
  mysql: "(version varchar(128) PRIMARY KEY)",
  sqlite: "(version varchar(128) PRIMARY KEY)",
};

const MARKERS: Markers = {
  tool: "dbmate",
  up: /^--\s*migrate:up\b/i,
  down: /^--\s*migrate:down\b/i,
  noTransaction: /^--\s*migrate:(up|down)\b.*\btransaction:false/i,
  example: "-- migrate:up",
  transactionFix: 'Give it a block of its own, with "transaction:false" after the marker.',
};

/** A flag in the project's scripts wins over the variable, as it does for dbmate. */
function setting(root: string, flags: string[], name: string): string | undefined {
  return agreedFlag(root, "dbmate", flags) ?? variable(root, name);
}

function namedFolder(root: string): string | undefined {
  const named = setting(root, ["-d", "--migrations-dir"], "DBMATE_MIGRATIONS_DIR");
  if (named?.includes(","))
    throw historyError(
      "DBMATE_MIGRATIONS_DIR",
      "it names several folders.",
      "The studio reads a history from one folder.",
      "Keep the migrations in one folder, or migrate with dbmate.",
    );
  return named && resolve(root, named);
}

/** A project that depends on dbmate starts its history in dbmate's form. */
async function configuredFolder(root: string): Promise<string | undefined> {
  return namedFolder(root) ?? (dependsOn(root, "dbmate") ? join(root, "db/migrations") : undefined);
}

function noDownWarning(file: string): Warning {
  return {
    message: `${basename(file)} has no "-- migrate:down" line.`,
    why: "The studio can apply it, but dbmate itself refuses such a file.",
    fix: "Add that line at the end, with the SQL that undoes the migration.",
  };
}

function severalBlocksWarning(file: string): Warning {
  return {
    message: `${basename(file)} has several up blocks.`,
    why: "The studio can apply it, but dbmate 2.36 records the version after the first block, and then fails on the second.",
    fix: "If dbmate is to apply it anywhere, give each block a file of its own.",
  };
}

function readDbmate(folder: Folder): MigrationSource {
  const { dialect, tools } = folder;
  const markers = { ...MARKERS, dialect };
  const migrations = filesIn(folder, FILE_NAME).map((entry) => {
    const { upBlocks, hasDownBlock, ...migration } = readMarkedFile(entry, markers);
    if (hasDownBlock)
      return { ...migration, caution: upBlocks > 1 ? severalBlocksWarning(entry.file) : undefined };
    // Its down half may be there all the same, under a heading that dbmate does not know.
    const { refusal } = upHalfOf(entry.file, readSqlFile(entry.file).sql, tools, dialect);
    return { ...migration, refusal, caution: noDownWarning(entry.file) };
  });
  const table = setting(folder.root, ["--migrations-table"], "DBMATE_MIGRATIONS_TABLE");
  return toolSource({
    kind: "dbmate",
    dir: folder.dir,
    migrations,
    ledger: {
      kind: "plain",
      tool: "dbmate",
      schema: folder.ledgerSchema,
      ...tableNamed(table ?? "schema_migrations"),
      definition: DEFINITIONS[folder.dialect],
      columns: [{ name: "version", holds: "id" }],
    },
  });
}

/** It starts empty: dbmate's schema.sql is a dump of the past, and declares nothing. */
function draftDbmateFile({ source, name, index, given = index }: DraftJob): Draft {
  const id = `${nextPrefix(source, source.migrations.length === 0)}_${name}`;
  const file = join(source.dir, `${id}.sql`);
  if (given) {
    const { up, down } = given.concurrently ?? given.inTransaction;
    const option = given.concurrently ? " transaction:false" : "";
    const sql = `-- migrate:up${option}\n${scriptOf(up)}\n-- migrate:down${option}\n${scriptOf(down)}`;
    writeFileAtomically(file, sql);
    return { id, file, sql };
  }
  writeFileAtomically(file, TEMPLATE);
  return {
    id,
    file,
    sql: TEMPLATE,
    note: "The migration is empty. Write its SQL before you apply.",
  };
}

export const dbmate: SupportedTool = {
  name: "dbmate",
  dialects: SQL_DIALECTS,
  directions: MARKERS,
  ledgers: [{ table: "schema_migrations", columns: ["version"], versionIn: "version" }],
  support: {
    words: { reads: "dbmate projects", draftsFrom: null },
    ledgerFollowsPath: true,
    configuredFolder,
    ...detectByMarker(FILE_NAME, MARKERS),
    read: readDbmate,
    draft: draftDbmateFile,
    rewriter: () => dbmateRewriter(MARKERS),
  },
};
