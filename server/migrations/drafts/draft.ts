import type { Database } from "../../../contracts/engine";
import type { Language } from "../../../contracts/migrations";
import type { Project } from "../../../contracts/project";
import { StudioError } from "../../base/errors";
import { defaultScratchServer } from "../../runtime/engines";
import { drizzleRootOf, sourceOrEmpty } from "../sources/find-source";
import { isPrismaNext } from "../sources/prisma-next/source";
import { draftWithDrizzle } from "./drizzle";
import { draftFromSchemaFile } from "./from-schema-file";
import { draftJsonFile } from "./json-file";
import { draftWithPrismaNext } from "./prisma-next";
import type { Draft, DraftRequest } from "./renames";

/**
 * Writes the next migration in the project's own format. It needs no database, and changes none.
 */
export async function draftMigration(
  project: Project,
  language: Language,
  database: Database | undefined,
  request: DraftRequest,
): Promise<Draft> {
  const source = await sourceOrEmpty(project, language);
  if (source.refusal) throw source.refusal;
  const [problem] = source.problems;
  if (problem) throw new StudioError(problem);
  const scratchServer = database?.scratchServer ?? defaultScratchServer();
  if (isPrismaNext(source)) return draftWithPrismaNext(source, request);
  if (source.kind === "json") return draftJsonFile(source, request.name);
  if (source.kind === "drizzle")
    return draftWithDrizzle(drizzleRootOf(project, source.dir), source, scratchServer, request);
  // Prisma's URL can put unqualified names in another schema, which only the database's settings
  // tell.
  const like =
    source.kind === "prisma"
      ? await database?.schema.read(source.ledger, request.signal).catch(() => undefined)
      : undefined;
  return draftFromSchemaFile(project, source, scratchServer, like, request);
}
