import { existsSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import type { MigrationSource } from "../../../../contracts/migrations";
import { writeFileAtomically } from "../../../base/write-file";
import { type Draft, NOTHING_TO_DRAFT } from "../../drafts/draft-types";
import { sqlFromSchemaFile } from "../../drafts/from-schema-file";
import { nextPrefix } from "../../drafts/next-id";
import { NUMBERED, splittingRewriter } from "../../safer/splitting";
import { readSqlFile } from "../../sources/migration-files";
import { splitStatements } from "../../sources/sql-comments";
import type { DraftJob, Folder, SupportedTool } from "../tool";
import { filesIn, namesIn, type ToolFile, toolSource } from "./history";
import { STATEMENTS_COLUMN, statementsChecksum, statementsLiteral } from "./supabase-statements";

const FILE_NAME = /^(\d+)_.*\.sql$/;
const FOLDER = "supabase/migrations";
const CONFIG = "supabase/config.toml";
const LEDGER = { schema: "supabase_migrations", table: "schema_migrations" };
const COMPANIONS = ["seed_files"];
const LAST_DUMPED_INIT = 20_211_209_000_000;

/** Early releases began a project with a dump of the platform, which the CLI now passes over. */
function isDumpedInit({ id, key }: ToolFile, index: number): boolean {
  return index === 0 && /^\d{14}_init$/.test(id) && Number(key) < LAST_DUMPED_INIT;
}

function readSupabase(folder: Folder): MigrationSource {
  const files = filesIn(folder, FILE_NAME).filter((entry, index) => !isDumpedInit(entry, index));
  const migrations = files.map((entry) => {
    const { sql } = readSqlFile(entry.file);
    return {
      ...entry,
      sql,
      equivalentChecksums: [statementsChecksum(sql)],
      platform: "supabase" as const,
      whyNoDown: "Supabase has no down migrations, so it takes a new migration to reverse one.",
    };
  });
  const keys = migrations.map(({ id, key, sql }) => ({
    id,
    key,
    name: id.slice(key.length + 1),
    statements: () => statementsLiteral(splitStatements(sql)),
  }));
  return toolSource({
    kind: "supabase",
    dir: folder.dir,
    migrations,
    ledger: {
      kind: "plain",
      tool: "supabase",
      ...LEDGER,
      companions: COMPANIONS,
      platform: "supabase",
      keys,
      definition: "(version text PRIMARY KEY, statements text[], name text)",
      columns: [
        { name: "version", holds: "id" },
        STATEMENTS_COLUMN,
        { name: "name", holds: "name" },
      ],
    },
  });
}

async function draftSupabaseFile(job: DraftJob): Promise<Draft> {
  // Its command runs a file and its ledger entry as one transaction.
  const index = job.index && { ...job.index, concurrently: null };
  const body = await sqlFromSchemaFile({ ...job, index });
  if (!body) return NOTHING_TO_DRAFT;
  const id = `${nextPrefix(job.source, true)}_${job.name}`;
  const file = join(job.source.dir, `${id}.sql`);
  writeFileAtomically(file, body.sql);
  return { id, file, sql: body.sql, note: body.note };
}

/** Its files are plain SQL, so only their place tells. */
function fits(dir: string): boolean {
  const isInPlace = basename(dir) === "migrations" && basename(dirname(dir)) === "supabase";
  return isInPlace && namesIn(dir, FILE_NAME).length > 0;
}

/**
 * Only for a project without migrations yet. Afterwards the folder is found after the usual ones,
 * since a project may be hosted there and keep its history elsewhere.
 */
async function configuredFolder(root: string): Promise<string | undefined> {
  const dir = join(root, FOLDER);
  return existsSync(join(root, CONFIG)) && !fits(dir) ? dir : undefined;
}

export const supabase: SupportedTool = {
  name: "Supabase",
  dialects: ["postgresql"],
  configs: [CONFIG],
  folders: [FOLDER],
  ledgers: [{ ...LEDGER, versionIn: "version", companions: COMPANIONS }],
  support: {
    words: { reads: "Supabase projects" },
    configuredFolder,
    detect: (dir) => (fits(dir) ? "layout" : undefined),
    fits,
    read: readSupabase,
    draft: draftSupabaseFile,
    rewriter: () => splittingRewriter("Supabase", NUMBERED),
  },
};
