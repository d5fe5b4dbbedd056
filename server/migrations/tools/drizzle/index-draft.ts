import { readFileSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import type { IndexSuggestion } from "../../../../contracts/statements";
import { writeFileAtomically } from "../../../base/write-file";
import type { Draft } from "../../drafts/draft-types";
import { drizzleDeclaration } from "../../drafts/index-declarations";
import { runNode, toolFailed } from "../../installed-tool";
import { listFolder, migrationFoldersIn } from "../../sources/migration-files";
import type { Job } from "./job";

const BREAKPOINT = "--> statement-breakpoint\n";

interface Snapshot {
  /** Before drizzle-kit 1. */
  tables?: Record<string, { indexes?: Record<string, object> }>;
  /** From 1 on: the whole schema, or else its differences from the snapshot before. */
  ddl?: object[];
  deltas?: object[];
}

function sqlFilesIn(dir: string): string[] {
  const inFolders = migrationFoldersIn(dir).map((name) => join(name, "migration.sql"));
  const loose = listFolder(dir).files.filter((name) => name.endsWith(".sql"));
  return [...inFolders, ...loose].map((name) => join(dir, name));
}

/** So that declaring the index in the schema does not make drizzle-kit create it a second time. */
function addToSnapshot(file: string, { schema, table, name, keys }: IndexSuggestion): void {
  const snapshot = JSON.parse(readFileSync(file, "utf8")) as Snapshot;
  const common = { name, isUnique: false, method: "btree" };
  const parts = keys.map(({ column, call }) => ({
    text: call ? `${call}("${column}")` : column,
    flags: { isExpression: call !== undefined, asc: true },
  }));
  const declared = snapshot.tables?.[`${schema}.${table}`];
  if (declared) {
    const columns = parts.map(({ text, flags }) => ({ expression: text, ...flags, nulls: "last" }));
    declared.indexes = {
      ...declared.indexes,
      [name]: { ...common, columns, concurrently: false, with: {} },
    };
  }
  const row = {
    ...common,
    nameExplicit: true,
    columns: parts.map(({ text, flags }) => ({
      value: text,
      ...flags,
      nullsFirst: false,
      opclass: null,
    })),
    where: null,
    with: "",
    entityType: "indexes",
    schema,
    table,
  };
  snapshot.ddl?.push(row);
  snapshot.deltas?.push({ op: "create", row });
  writeFileAtomically(file, JSON.stringify(snapshot, null, 2));
}

/** drizzle-kit makes an empty migration, with its place in the history, and this fills it in. */
export async function draftDrizzleIndex(job: Job, index: IndexSuggestion): Promise<Draft> {
  const { source, config, tool, root, name, signal } = job;
  const before = sqlFilesIn(source.dir);
  const { stdout, stderr } = await runNode(
    [tool.bin, "generate", "--config", config.file, "--custom", "--name", name],
    { cwd: root, signal },
  );
  const file = sqlFilesIn(source.dir).find((one) => !before.includes(one));
  if (!file) throw toolFailed("drizzle-kit", `${stderr}\n${stdout}`);
  const isInFolder = basename(file) === "migration.sql";
  const id = isInFolder ? basename(dirname(file)) : basename(file, ".sql");
  // Drizzle runs all pending migrations in one transaction, which the file must leave and enter again.
  const alone = config.breakpoints && index.concurrently;
  const sql = `${alone ? ["COMMIT;", alone.up, "BEGIN;"].join(BREAKPOINT) : index.inTransaction.up}\n`;
  writeFileAtomically(file, sql);
  const inMeta = join(source.dir, "meta", `${id.split("_")[0]}_snapshot.json`);
  addToSnapshot(isInFolder ? join(dirname(file), "snapshot.json") : inMeta, index);
  return { id, file, sql, note: drizzleDeclaration(index) };
}
