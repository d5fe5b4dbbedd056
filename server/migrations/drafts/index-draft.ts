import { existsSync } from "node:fs";
import { basename } from "node:path";
import type { Database } from "../../../contracts/engine";
import type { IndexDraft, IndexSuggestion } from "../../../contracts/statements";
import { sqlOfSuggestion } from "../../../lib/index-advice";
import { isStudioError, StudioError } from "../../base/errors";
import type { Lookup } from "../sources/lookup";
import type { DraftJob } from "../tools/tool";
import { jobFor } from "./draft";

const BLOCKS_WRITES =
  "It is built inside a transaction, which blocks writes to the table until it is done.";

function assertNotDrafted({ source }: DraftJob, { name }: IndexSuggestion): void {
  const last = source.migrations.find(({ file }) => file.includes(`add_${name}`));
  if (!last) return;
  throw new StudioError({
    code: "conflict",
    message: `${last.id} already creates this index. Nothing was written.`,
    why: "It has been drafted before, though this database does not have it.",
    fix: "Apply that migration. If a later one drops the index, write a new one yourself.",
  });
}

/** For a tool whose files the studio only reads. */
function withSqlToPaste(error: unknown, index: IndexSuggestion): unknown {
  if (!isStudioError(error, "unsupported_tool")) return error;
  const how = index.concurrently ? ", and mark it to run outside a transaction" : "";
  const fix = `${error.body.fix} Put this into it${how}:\n${sqlOfSuggestion(index)}`;
  return new StudioError({ ...error.body, fix });
}

/** Writes a migration that creates one index, in the project's own tool. It changes no database. */
export async function draftIndex(
  lookup: Lookup,
  database: Database,
  index: IndexSuggestion,
  signal: AbortSignal | undefined,
): Promise<IndexDraft> {
  const answers = { given: new Map(), restAreDrops: false };
  const { tool, job } = await jobFor(lookup, database, {
    name: `add_${index.name}`,
    answers,
    index,
    signal,
  });
  assertNotDrafted(job, index);
  try {
    const { id, file, sql, note } = await tool.support.draft(job);
    const isDeclared = tool.support.words.draftsFrom === undefined && existsSync(job.schemaFile);
    const notes = [
      id && !sql.includes("CREATE INDEX CONCURRENTLY") && BLOCKS_WRITES,
      note,
      isDeclared &&
        `Add it to ${basename(job.schemaFile)} too, or the next draft will drop it:\n${index.inTransaction.up}`,
    ];
    return {
      id,
      file,
      sql,
      note: notes.filter(Boolean).join("\n") || "Review it, and then apply it.",
    };
  } catch (error) {
    throw withSqlToPaste(error, index);
  }
}
