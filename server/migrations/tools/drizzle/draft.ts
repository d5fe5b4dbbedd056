import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { basename, dirname, join, relative, resolve } from "node:path";
import { z } from "zod";
import type { ScratchServer, TableOutline } from "../../../../contracts/schema";
import { StudioError } from "../../../base/errors";
import { readJsonFile } from "../../../base/json-file";
import { writeFileAtomically } from "../../../base/write-file";
import { type Draft, NOTHING_TO_DRAFT } from "../../drafts/draft-types";
import { timeStamp } from "../../drafts/next-id";
import { settleRenames } from "../../drafts/renames";
import { findTool, jsonIn, runNode, toolFailed, toolMissing } from "../../installed-tool";
import { scratchServerFor } from "../../schema/roles";
import { listFolder, migrationFoldersIn } from "../../sources/migration-files";
import type { ByDialect, DraftJob } from "../tool";
import { configOf } from "./config";
import { draftDrizzleIndex } from "./index-draft";
import type { Job } from "./job";
import { outlineOf, type Snapshot, stagesBetween, withRenames } from "./snapshot";
import { journalFile, readJournal } from "./source";

const TOOL = "drizzle-kit";

/** What a snapshot may list. Which of them it does depends on its dialect. */
const GROUPS = ["tables", "enums", "schemas", "sequences", "roles", "policies", "views"];

/** drizzle-kit's differ, and the version that it writes into a journal's entry. */
const KITS: ByDialect<{ differ: string; version: string }> = {
  postgresql: { differ: "generateMigration", version: "7" },
  mysql: { differ: "generateMySQLMigration", version: "5" },
  sqlite: { differ: "generateSQLiteMigration", version: "6" },
};

/** Reads snapshots from stdin, and prints the statements between each and the next. */
const DIFF_SCRIPT = `
  const generateMigration = require(process.argv[1])[process.argv[2]];
  const stages = JSON.parse(require("node:fs").readFileSync(0, "utf8"));
  (async () => {
    const statements = [];
    for (let i = 1; i < stages.length; i++) statements.push(...(await generateMigration(structuredClone(stages[i - 1]), structuredClone(stages[i]))));
    console.log(JSON.stringify({ statements }));
  })();`;

function readJson<T>(file: string): T {
  return readJsonFile(file, z.looseObject({}), "invalid_migrations")?.value as T;
}

/**
 * The Drizzle schema's snapshot as it is now. Generated into an empty folder, where there is
 * nothing to prompt about.
 */
async function currentSnapshot<T>(
  { root, config, tool, signal, folder: { dialect } }: Job,
  locate: (out: string) => string | undefined,
): Promise<T> {
  const folder = mkdtempSync(join(tmpdir(), "sluice-drizzle-"));
  try {
    const out = join(folder, "out");
    const configFile = join(folder, "drizzle.config.ts");
    writeFileSync(
      configFile,
      `export default ${JSON.stringify({ dialect, schema: config.schema, casing: config.casing, out: relative(root, out) })};`,
    );
    const output = await runNode([tool.bin, "generate", "--config", configFile], {
      cwd: root,
      signal,
    });
    const file = locate(out);
    // It exits 0 on most failures, so only the file tells.
    if (!file) throw toolFailed(TOOL, `${output.stderr}\n${output.stdout}`);
    return readJson<T>(file);
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

function lastJournalSnapshot(dir: string): string | undefined {
  const name = listFolder(join(dir, "meta")).files.findLast((file) =>
    file.endsWith("_snapshot.json"),
  );
  return name && join(dir, "meta", name);
}

async function draftIntoJournal(job: Job, scratchServer: ScratchServer): Promise<Draft> {
  const { source, config, root, signal } = job;
  const { dialect } = job.folder;
  const { differ = "", version } = KITS[dialect] ?? {};
  const current = await currentSnapshot<Snapshot>(job, lastJournalSnapshot);
  const previousFile = lastJournalSnapshot(source.dir);
  const groups = GROUPS.filter((name) => name in current).map((name) => [name, {}]);
  const blank: Snapshot = { ...current, id: current.prevId, ...Object.fromEntries(groups) };
  const previous = previousFile ? readJson<Snapshot>(previousFile) : blank;
  const renames = settleRenames(outlineOf(previous), outlineOf(current), job.answers);
  const input = JSON.stringify(stagesBetween(withRenames(previous, renames), current));
  const diff = jsonIn<{ statements: string[] }>(
    TOOL,
    await runNode(["-e", DIFF_SCRIPT, join(job.tool.folder, "api.js"), differ], {
      cwd: root,
      input,
      signal,
    }),
  );
  const statements = [
    ...renames.map((rename) => scratchServer.renameSql(rename, rename.column, rename.to)),
    ...diff.statements.map((sql) => sql.trim()),
  ];
  if (statements.length === 0) return NOTHING_TO_DRAFT;

  const journal = readJournal(source.dir)?.value ?? {
    version: "7",
    dialect,
    entries: [],
  };
  const idx = (journal.entries.at(-1)?.idx ?? -1) + 1;
  // Drizzle skips, in silence, an entry that is not later than every other.
  const when = Math.max(Date.now(), ...journal.entries.map((entry) => entry.when + 1));
  const prefixes: Record<string, string> = {
    timestamp: timeStamp(),
    supabase: timeStamp(),
    unix: String(Math.floor(when / 1000)),
  };
  const prefix = prefixes[config.migrations?.prefix ?? ""] ?? String(idx).padStart(4, "0");
  const id = `${prefix}_${job.name}`;
  const file = join(source.dir, `${id}.sql`);
  const sql = statements.join(config.breakpoints ? "--> statement-breakpoint\n" : "\n");
  writeFileAtomically(file, sql);
  writeFileAtomically(
    join(source.dir, "meta", `${prefix}_snapshot.json`),
    JSON.stringify({ ...current, prevId: previous.id }, null, 2),
  );
  // Last, since only the journal makes the rest count.
  const entry = { idx, version, when, tag: id, breakpoints: config.breakpoints };
  writeFileAtomically(
    journalFile(source.dir),
    JSON.stringify({ ...journal, entries: [...journal.entries, entry] }, null, 2),
  );
  return { id, file, sql };
}

interface FolderSnapshot {
  ddl: { entityType: string; schema?: string; table?: string; name: string }[];
}

interface Generated {
  status: string;
  migration_path?: string;
  unresolved?: { kind: string; entity: string[] }[];
  error?: unknown;
}

function outlineOfFolder({ ddl }: FolderSnapshot): TableOutline[] {
  const tables = new Map<string, TableOutline>();
  for (const { entityType, schema = "", table = "", name } of ddl) {
    const key = `${schema}\0${table}`;
    if (entityType === "columns")
      tables.set(key, { schema, table, columns: [...(tables.get(key)?.columns ?? []), name] });
  }
  return [...tables.values()];
}

/**
 * drizzle-kit says what is new but not what is gone, and its later snapshots hold only differences.
 * The SQL tells.
 */
async function renameHints(job: Job, scratchServer: ScratchServer): Promise<object[]> {
  const snapshotIn = (out: string): string | undefined =>
    migrationFoldersIn(out, "snapshot.json").map((name) => join(out, name, "snapshot.json"))[0];
  const [head, current] = await Promise.all([
    scratchServer.build(job.source.migrations, { signal: job.signal }),
    currentSnapshot<FolderSnapshot>(job, snapshotIn),
  ]);
  const wanted = outlineOfFolder(current);
  // Only PostgreSQL's snapshots have schemas. Hints take "public" in place of one.
  const hasSchemas = job.folder.dialect === "postgresql";
  const placed = (tables: TableOutline[]): TableOutline[] =>
    hasSchemas ? tables : tables.map((table) => ({ ...table, schema: "public" }));
  return settleRenames(placed(head.tables), placed(wanted), job.answers).map(
    ({ schema, table, column, to }) =>
      column === undefined
        ? { type: "rename", kind: "table", from: [schema, table], to: [schema, to] }
        : {
            type: "rename",
            kind: "column",
            from: [schema, table, column],
            to: [schema, table, to],
          },
  );
}

async function draftIntoFolders(job: Job, scratchServer: ScratchServer): Promise<Draft> {
  const { config, tool, root, signal } = job;
  const hints: object[] = [];
  let asked = false;
  for (let round = 0; ; round++) {
    const args = [
      "generate",
      "--config",
      config.file,
      "--name",
      job.name,
      "--output",
      "json",
      "--hints",
      JSON.stringify(hints),
    ];
    const {
      status,
      migration_path: path,
      unresolved = [],
      error,
    } = jsonIn<Generated>(TOOL, await runNode([tool.bin, ...args], { cwd: root, signal }));
    if (status === "no_changes") return NOTHING_TO_DRAFT;
    if (path)
      return {
        id: basename(dirname(path)),
        file: resolve(root, path),
        sql: readFileSync(resolve(root, path), "utf8"),
      };
    if (unresolved.length === 0 || round > 10)
      throw toolFailed(TOOL, JSON.stringify(error ?? unresolved));
    const asksNow: boolean =
      !asked && unresolved.some(({ kind }) => kind === "table" || kind === "column");
    // Once tables and columns have been answered for, what is left holds no data and is simply
    // created anew.
    hints.push(
      ...(asksNow
        ? await renameHints(job, scratchServer)
        : unresolved.map(({ kind, entity }) => ({ type: "create", kind, entity }))),
    );
    asked ||= asksNow;
  }
}

/** Drafts from the project's Drizzle schema, with its own drizzle-kit. */
export async function draftWithDrizzle(request: DraftJob): Promise<Draft> {
  const { folder } = request;
  const { root, config } = await configOf(folder);
  const tool = findTool(root, TOOL);
  if (!tool)
    throw new StudioError(
      toolMissing(
        TOOL,
        "Only it can read a Drizzle schema and write the snapshot that goes with a migration.",
      ),
    );
  if (!config?.schema) {
    throw new StudioError({
      code: "invalid_config",
      message: "No Drizzle schema is configured.",
      why: `${root} has no drizzle.config with a "schema".`,
      fix: "Add it, as drizzle-kit itself needs.",
    });
  }
  if (folder.isOwn && resolve(root, config.out) !== folder.dir) {
    throw new StudioError({
      code: "invalid_config",
      message: `No Drizzle config has ${folder.dir} as its "out". Nothing was written.`,
      why: `${config.file} is for another folder, so its schema may be another database's.`,
      fix: `Add a config for this folder beside it, such as drizzle.${basename(folder.dir)}.config.ts.`,
    });
  }
  const job = { ...request, root, config, tool };
  if (job.index) return draftDrizzleIndex(job, job.index);
  const scratchServer = scratchServerFor(folder.dialect);
  return tool.version.startsWith("0.")
    ? draftIntoJournal(job, scratchServer)
    : draftIntoFolders(job, scratchServer);
}
