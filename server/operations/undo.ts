import { z } from "zod";
import type { Undo } from "../../contracts/audit";
import { auditLog } from "../audit/audit";
import { recordedEdit, reverseEdit } from "../audit/undo";
import { StudioError } from "../base/errors";
import { databaseInput, defineOperation } from "./operation";

/** It changes nothing: the caller commits the changes like any others. */
export const planUndo = defineOperation({
  permission: "administer",
  input: databaseInput.extend({ id: z.uuid() }),
  async run({ database, id }, { getDatabase, signal }): Promise<Undo> {
    const { catalog, capabilities } = getDatabase(database);
    for await (const entry of auditLog().search({ id, database })) {
      const recorded = recordedEdit(entry);
      const name = { schema: recorded.schema, table: recorded.table };
      const table = await catalog.describeTable(name, signal);
      return { ...name, ...reverseEdit(table, recorded, capabilities.documents) };
    }
    throw new StudioError({
      code: "not_found",
      message: `The audit log has no such entry for "${database}".`,
      why: "The id is not one of its entries.",
      fix: "Choose an entry from the audit log.",
    });
  },
});
