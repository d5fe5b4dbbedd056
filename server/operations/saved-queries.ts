import { z } from "zod";
import type { QueryStore } from "../../contracts/console-session";
import { queryFiles, queryName } from "../console/saved-queries";
import { currentStudio } from "../runtime/studio";
import { sqlText } from "./console";
import { defineOperation } from "./operation";
import { assertFilesWritable } from "./refs";

const store = (): QueryStore =>
  currentStudio().team?.queries ?? queryFiles(currentStudio().project.root);

export const listSavedQueries = defineOperation({
  permission: "read",
  input: z.object({}),
  run: async () => ({ queries: await store().list() }),
});

export const saveQuery = defineOperation({
  permission: "write",
  scope: "any",
  /** `sql` of null deletes it. */
  input: z.object({ name: queryName, sql: sqlText.nullable(), version: z.string().optional() }),
  async run({ name, sql, version }) {
    assertFilesWritable();
    return { query: await store().write(name, sql, version) };
  },
  audit: { action: "query.save", details: ({ name, sql }) => ({ name, deleted: sql === null }) },
});
