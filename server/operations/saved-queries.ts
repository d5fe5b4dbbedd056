import { z } from "zod";
import type { QueryStore, SavedQuery } from "../../contracts/console-session";
import { canSee } from "../access/caller";
import { hiddenNames, mentionsAny, visibleNames } from "../access/hidden";
import { queryFiles, queryName } from "../console/saved-queries";
import type { Studio } from "../runtime/studio";
import { sqlText } from "./console";
import { type Context, defineOperation } from "./operation";
import { assertFilesWritable } from "./refs";

const store = ({ team, project }: Studio): QueryStore => team?.queries ?? queryFiles(project.root);

/** One that does not say which database it is for is judged by its text. */
function isVisible({ name, sql, database }: SavedQuery, { caller, studio }: Context): boolean {
  if (database !== undefined) return canSee(caller, database);
  const hidden = hiddenNames(studio, caller);
  if (hidden.length === 0) return true;
  return visibleNames(studio, caller).length > 0 && !mentionsAny(`${name} ${sql}`, hidden);
}

export const listSavedQueries = defineOperation({
  permission: "read",
  input: z.object({}),
  run: async (_, context) => ({
    queries: (await store(context.studio).list()).filter((query) => isVisible(query, context)),
  }),
});

export const saveQuery = defineOperation({
  permission: "write",
  scope: "any",
  /** `sql` of null deletes it. */
  input: z.object({
    name: queryName,
    sql: sqlText.nullable(),
    version: z.string().optional(),
    database: z.string().optional(),
  }),
  async run({ name, sql, version, database }, { studio, getDatabase }) {
    const from = database === undefined ? undefined : getDatabase(database).settings.name;
    assertFilesWritable(studio);
    return { query: await store(studio).write(name, sql, version, from) };
  },
  audit: { action: "query.save", details: ({ name, sql }) => ({ name, deleted: sql === null }) },
});
