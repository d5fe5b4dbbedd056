import { existsSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { z } from "zod";
import { type DialectName, SQL_DIALECTS } from "../../../contracts/dialects";
import type { MigrationSource } from "../../../contracts/migrations";
import { decodeLeniently, lineAt, readOptionalFile } from "../../base/text-file";
import { writeFileAtomically } from "../../base/write-file";
import { findToolConfig, readToolConfig, toolConfigWarnings } from "../../config/tool-configs";
import { dialectNamed } from "../../config/tools/dialect-names";
import {
  findPrisma8Config,
  PRISMA_CONFIG,
  providerIn,
  usualSchema,
} from "../../config/tools/prisma";
import { type Draft, NOTHING_TO_DRAFT } from "../drafts/draft-types";
import { sqlFromSchemaFile } from "../drafts/from-schema-file";
import { prismaDeclaration } from "../drafts/index-declarations";
import { nextPrefix } from "../drafts/next-id";
import { historyError, otherDialectError } from "../errors";
import { IN_FOLDERS, splittingRewriter } from "../safer/splitting";
import { ancestrySource, type Migration } from "../sources/ancestry-source";
import { downInFile } from "../sources/downs";
import {
  checksumsOf,
  listFolder,
  migrationFoldersIn,
  readSqlFile,
} from "../sources/migration-files";
import { PRISMA_TABLE, prismaLedger } from "./prisma-ledger";
import type { DraftJob, Folder, SupportedTool } from "./tool";

const CONFIG = {
  ...PRISMA_CONFIG,
  schema: z.object({
    schema: z.string().optional(),
    migrations: z.object({ path: z.string().optional() }).optional(),
  }),
};

/** Only paths are read from the config. If it does not load, the usual paths apply. */
async function configuredFolder(root: string): Promise<string | undefined> {
  const config = hasOwnConfig(root)
    ? await readToolConfig(root, CONFIG).catch(() => undefined)
    : undefined;
  // Paths start at the config's folder, which may be `.config`.
  const base = config ? dirname(config.file) : root;
  if (config?.migrations?.path) return resolve(base, config.migrations.path);
  const schema = config?.schema ? resolve(base, config.schema) : usualSchema(root);
  if (!schema) return config && join(root, "prisma/migrations");
  const folder = schema.endsWith(".prisma") ? dirname(schema) : schema;
  // Before Prisma 6.6, the migrations lay beside a schema folder, and not in it.
  const isBeside = !config?.schema && existsSync(join(root, "prisma/migrations"));
  return isBeside ? join(root, "prisma/migrations") : join(folder, "migrations");
}

/** Prisma 8 uses the same file name for another tool. */
function hasOwnConfig(root: string): boolean {
  return findToolConfig(root, CONFIG) !== findPrisma8Config(root);
}

const lockFile = (dir: string): string => join(dir, "migration_lock.toml");

/** A first migration must not start a history for the wrong kind of database. */
function assertSchemaProvider(root: string, dialect: DialectName): void {
  const schema = usualSchema(root);
  const provider = schema && providerIn(schema);
  if (!schema || !provider || dialectNamed(provider) === dialect) return;
  throw otherDialectError(schema, "Prisma", [provider], dialect);
}

function assertProvider({ dir, root, dialect, isOwn }: Folder): void {
  const bytes = readOptionalFile(lockFile(dir), "invalid_migrations");
  if (!bytes) return isOwn ? undefined : assertSchemaProvider(root, dialect);
  const text = decodeLeniently(bytes);
  const providers = [...text.matchAll(/^[ \t]*provider\s*=\s*["'](.*?)["']/gm)];
  if (providers.length === 0)
    throw historyError(
      `${lockFile(dir)}:1`,
      "it names no provider.",
      "Without one, the studio cannot tell which kind of database these migrations are for.",
      `Restore the file, or write provider = "${dialect}" in it.`,
    );
  const provider = providers.find(([, name]) => dialectNamed(name) !== dialect);
  if (!provider) return;
  const place = `${lockFile(dir)}:${lineAt(text, provider.index)}`;
  throw otherDialectError(place, "Prisma", [provider[1] ?? ""], dialect);
}

/** Every subfolder is a migration, in the order of their names, as Prisma has it. */
function readPrismaMigrate(folder: Folder): MigrationSource {
  assertProvider(folder);
  const { dir, dialect } = folder;
  const ids = listFolder(dir).folders.filter((name) => !name.endsWith(".lock"));
  const migrations = ids.map((id, index): Migration => {
    const file = join(dir, id, "migration.sql");
    const { bytes, sql } = readSqlFile(file);
    // Prisma never runs this file, but its guide to down migrations keeps it there.
    const downFile = join(dir, id, "down.sql");
    return {
      id,
      file,
      sql,
      ...checksumsOf(bytes, sql),
      parents: ids.slice(Math.max(index - 1, 0), index),
      place: file,
      ...(existsSync(downFile) && downInFile(id, downFile)),
    };
  });
  return ancestrySource({ kind: "prisma", dir, migrations, ledger: prismaLedger(dialect) });
}

async function draftPrismaFolder(job: DraftJob): Promise<Draft> {
  const { source, database, name, signal } = job;
  // Prisma's URL can put unqualified names in another schema, which only the database's settings
  // tell.
  const like = await database?.schema?.read(source.ledger, signal).catch(() => undefined);
  const body = await sqlFromSchemaFile(job, like);
  if (!body) return NOTHING_TO_DRAFT;
  const id = `${nextPrefix(source, true)}_${name}`;
  const file = join(source.dir, id, "migration.sql");
  writeFileAtomically(file, body.sql);
  if (!existsSync(lockFile(source.dir)))
    writeFileAtomically(lockFile(source.dir), `provider = "${job.folder.dialect}"\n`);
  return { id, file, sql: body.sql, note: job.index ? prismaDeclaration(job.index) : body.note };
}

export const prismaMigrate: SupportedTool = {
  name: "Prisma Migrate",
  dialects: SQL_DIALECTS,
  ledgers: [{ table: PRISMA_TABLE, nameIn: "migration_name", unfinished: { finished_at: /^$/ } }],
  support: {
    words: { reads: "Prisma Migrate projects" },
    configuredFolder,
    configWarnings: (root) => toolConfigWarnings(root, CONFIG),
    detect(dir) {
      if (existsSync(lockFile(dir))) return "own-file";
      return migrationFoldersIn(dir).length > 0 ? "layout" : undefined;
    },
    read: readPrismaMigrate,
    draft: draftPrismaFolder,
    rewriter: () => splittingRewriter("Prisma Migrate", IN_FOLDERS),
  },
};
