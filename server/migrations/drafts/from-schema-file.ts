import { basename } from "node:path";
import type { Schema, SqlFile } from "../../../contracts/schema";
import { scratchServerFor } from "../schema/roles";
import { readSchemaFile } from "../schema/shared";
import type { DraftJob } from "../tools/tool";
import type { Draft } from "./draft-types";
import { scriptOf } from "./given-sql";
import { type Rename, reversed, settleRenames } from "./renames";

interface DraftedSql extends Pick<Draft, "sql" | "note"> {
  /** Works out the SQL that leads back to the head. */
  draftDown?(): Promise<string>;
}

function platformOf({ ledger }: DraftJob["source"]): SqlFile["platform"] {
  return ledger.kind === "plain" ? ledger.platform : undefined;
}

async function sqlToReach(
  declared: SqlFile,
  { source, folder, answers, signal }: DraftJob,
  like: Schema | undefined,
): Promise<DraftedSql> {
  const scratchServer = scratchServerFor(folder.dialect);
  const build = (files: SqlFile[]): Promise<Schema> => scratchServer.build(files, { like, signal });
  const wanted = await build([{ ...declared, platform: platformOf(source) }]);
  const head = await build(source.migrations);
  const sqlOf = (rename: Rename): string =>
    `${scratchServer.renameSql(rename, rename.column, rename.to)}\n`;
  const settled = settleRenames(head.tables, wanted.tables, answers);
  const renames = settled.map(sqlOf);
  const renamed = renames.length
    ? await build([...source.migrations, { file: "the renames", sql: renames.join("") }])
    : head;
  const { sql } = await scratchServer.compare(renamed, wanted, { signal });
  return {
    sql: [...renames, sql].filter(Boolean).join("\n"),
    async draftDown() {
      const back = await scratchServer.compare(wanted, renamed, { signal });
      return [back.sql, ...reversed(settled).map(sqlOf)].filter(Boolean).join("\n");
    },
  };
}

/**
 * The SQL that leads from the head to the schema file, or none without that file. Null when the
 * migrations produce that schema already. Names resolve as they do in `like`. A job with an index
 * gets that index alone.
 */
export async function sqlFromSchemaFile(job: DraftJob, like?: Schema): Promise<DraftedSql | null> {
  if (job.given) {
    const { up, down } = job.given.inTransaction;
    return { sql: scriptOf(up), draftDown: async () => scriptOf(down) };
  }
  if (job.index) {
    const { up, down } = job.index.concurrently ?? job.index.inTransaction;
    return { sql: `${up}\n`, draftDown: async () => `${down}\n` };
  }
  const declared = readSchemaFile(job.schemaFile);
  if (!declared)
    return {
      sql: "",
      note: `There is no ${basename(job.schemaFile)} to draft from, so the migration is empty. Write its SQL before you apply.`,
    };
  const drafted = await sqlToReach(declared, job, like);
  return drafted.sql ? drafted : null;
}
