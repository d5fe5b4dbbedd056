import { z } from "zod";
import type { QueryStore } from "../../contracts/console-session";
import { queryFiles, queryName } from "../console/saved-queries";
import type { Studio } from "../runtime/studio";
import { sqlText } from "./console";
import { defineOperation } from "./operation";
import { assertFilesWritable } from "./refs";

const store = ({ team, project }: Studio): QueryStore => team?.queries ?? queryFiles(project.root);

export const listSavedQueries = defineOperation({
  permission: "read",
  input: z.object({}),
  run: async (_, { studio }) => ({ queries: await store(studio).list() }),
});

export const saveQuery = defineOperation({
  permission: "write",
  scope: "any",
  /** `sql` of null deletes it. */
  input: z.object({ name: queryName, sql: sqlText.nullable(), version: z.string().optional() }),
  async run({ name, sql, version }, { studio }) {
    assertFilesWritable(studio);
    return { query: await store(studio).write(name, sql, version) };
  },
  audit: { action: "query.save", details: ({ name, sql }) => ({ name, deleted: sql === null }) },
});
