import type { Database } from "../../../contracts/engine";
import { StudioError } from "../../base/errors";
import { schemaFileOf } from "../schema/schema-file";
import { passesForPlain } from "../sources/by-ledger";
import { sourceOrEmpty } from "../sources/find-source";
import type { Lookup } from "../sources/lookup";
import type { DraftJob, SupportedTool } from "../tools/tool";
import type { Draft, DraftRequest } from "./draft-types";

/** The tool that is to write the next migration, and what it needs. */
export async function jobFor(
  lookup: Lookup,
  database: Database | undefined,
  request: DraftRequest,
): Promise<{ tool: SupportedTool; job: DraftJob }> {
  const found = await sourceOrEmpty(lookup);
  // Files that look like a tool's may be the studio's own. Only a database that answers can tell.
  const mayBePlain = database && passesForPlain(found.tool, found.folder);
  const source = mayBePlain ? await found.asIn(database).catch(() => found) : found;
  if (source.refusal) throw source.refusal;
  const [problem] = source.problems;
  if (problem) throw new StudioError(problem);
  const { tool, folder } = source;
  const schemaFile = await schemaFileOf(lookup, source.dir);
  return { tool, job: { ...request, source, folder, database, schemaFile } };
}

/**
 * Writes the next migration in the project's own format. It needs no database, and changes none.
 */
export async function draftMigration(
  lookup: Lookup,
  database: Database | undefined,
  request: DraftRequest,
): Promise<Draft> {
  const { tool, job } = await jobFor(lookup, database, request);
  return tool.support.draft(job);
}
