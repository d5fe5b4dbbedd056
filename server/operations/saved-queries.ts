import { z } from "zod";
import { listQueries, queryName, writeQuery } from "../console/saved-queries";
import { currentStudio } from "../studio";
import { sqlText } from "./console";
import { defineOperation } from "./operation";
import { assertFilesWritable } from "./refs";

export const listSavedQueries = defineOperation({
  permission: "read",
  input: z.object({}),
  run: () => ({ queries: listQueries(currentStudio().project.root) }),
});

export const saveQuery = defineOperation({
  permission: "write",
  /** `sql` of null deletes it. */
  input: z.object({ name: queryName, sql: sqlText.nullable(), version: z.string().optional() }),
  async run({ name, sql, version }) {
    assertFilesWritable();
    return { query: await writeQuery(currentStudio().project.root, name, sql, version) };
  },
});
