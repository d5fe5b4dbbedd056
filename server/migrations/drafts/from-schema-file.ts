import { existsSync } from "node:fs";
import { join } from "node:path";
import type { MigrationSource } from "../../../contracts/migrations";
import type { Project } from "../../../contracts/project";
import type { Schema, ScratchServer, SqlFile } from "../../../contracts/schema";
import { writeFileAtomically } from "../../base/write-file";
import { readSchemaFile } from "../schema/shared";
import { compareIds, isRepeatable } from "../sources/file-names";
import { lockFile } from "../sources/prisma-migrate";
import { type Draft, type DraftRequest, NOTHING_TO_DRAFT, settleRenames } from "./renames";

/** Now, as YYYYMMDDHHMMSS in UTC. */
export function timeStamp(): string {
  return new Date().toISOString().replace(/\D/g, "").slice(0, 14);
}

/**
 * The next id in the folder's own style: a count of the same width, or a time stamp. It always
 * sorts last.
 */
export function nextPrefix({ kind, migrations }: MigrationSource): string {
  const numbers = migrations
    .map(({ id }) => /^([A-Za-z]*)(\d+)/.exec(id))
    .filter((match) => match !== null);
  const [, letters = "", digits = "0000"] =
    numbers.sort((a, b) => Number(BigInt(a[2] ?? 0) - BigInt(b[2] ?? 0))).at(-1) ?? [];
  const next = (BigInt(digits) + 1n).toString().padStart(digits.length, "0");
  const isStamped = kind === "prisma" || digits.length === 14;
  return letters + (isStamped && BigInt(timeStamp()) > BigInt(next) ? timeStamp() : next);
}

async function sqlToReach(
  declared: SqlFile,
  source: MigrationSource,
  scratchServer: ScratchServer,
  like: Schema | undefined,
  { answers, signal }: DraftRequest,
): Promise<string> {
  const wanted = await scratchServer.build([declared], { like, signal });
  const head = await scratchServer.build(source.migrations, { like, signal });
  const renames = settleRenames(head.tables, wanted.tables, answers).map(
    (rename) => `${scratchServer.renameSql(rename, rename.column, rename.to)}\n`,
  );
  const renamed = renames.length
    ? await scratchServer.build(
        [...source.migrations, { file: "the renames", sql: renames.join("") }],
        {
          like,
          signal,
        },
      )
    : head;
  return [...renames, (await scratchServer.compare(renamed, wanted, { signal })).sql]
    .filter(Boolean)
    .join("\n");
}

/**
 * Drafts the next migration of a SQL folder or a Prisma Migrate project from schema.sql, or an
 * empty one without it.
 */
export async function draftFromSchemaFile(
  project: Project,
  source: MigrationSource,
  scratchServer: ScratchServer,
  like: Schema | undefined,
  request: DraftRequest,
): Promise<Draft> {
  const declared = readSchemaFile(project, source);
  const body = declared ? await sqlToReach(declared, source, scratchServer, like, request) : "";
  if (declared && !body) return NOTHING_TO_DRAFT;

  const id = `${nextPrefix(source)}_${request.name}`;
  const parents = new Set(source.nodes.flatMap((node) => node.parents));
  const heads = source.nodes.map((node) => node.id).filter((node) => !parents.has(node));
  const [head = ""] = heads;
  // A repeatable migration stays last, so the new one needs no parents to come before it.
  const followsLast =
    heads.length === 1 &&
    (/^[A-Za-z]*\d/.test(head) || isRepeatable(head)) &&
    source.migrations.every((other) => compareIds(other.id, head) <= 0);
  const sql =
    source.kind === "sql" && heads.length > 0 && !followsLast
      ? `-- parents: ${heads.join(", ")}\n${body}`
      : body;
  const file =
    source.kind === "sql" ? join(source.dir, `${id}.sql`) : join(source.dir, id, "migration.sql");
  writeFileAtomically(file, sql);
  if (source.kind === "prisma" && !existsSync(lockFile(source.dir)))
    writeFileAtomically(lockFile(source.dir), 'provider = "postgresql"\n');
  return {
    id,
    file,
    sql,
    note: declared
      ? undefined
      : "There is no schema.sql to draft from, so the migration is empty. Write its SQL before you apply.",
  };
}
