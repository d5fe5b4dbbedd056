import type {
  Change,
  ChangePreview,
  ChangeResult,
  OnWritten,
  TableName,
  WrittenRow,
} from "../../../../contracts/tables";
import { plural } from "../../../../lib/format";
import { isStudioError, StudioError, withDetails } from "../../../base/errors";
import { partialError } from "../../shared/partial-commit";
import { lockedReasonOf, takesInserts } from "../catalog/catalog";
import { readInfo } from "../catalog/collections";
import { collectionOf, type MongoConnection } from "../connection/connection";
import { applyChange } from "./apply-change";
import { withStored } from "./stored";
import { inTransaction, mayHaveLanded, unknownOutcome } from "./transaction";
import { describeChange } from "./writes";

/** Each change in shell syntax. Throws for an invalid one, so call it before any write. */
function describeAll({ table }: TableName, changes: Change[]): string[] {
  return changes.map((change, index) => {
    try {
      return describeChange(table, change);
    } catch (error) {
      throw isStudioError(error) ? withDetails(error, { change: index }) : error;
    }
  });
}

/** One change is atomic by itself. A capped collection or a time series takes no transaction. */
async function planCommit(
  connection: MongoConnection,
  name: TableName,
  changes: Change[],
): Promise<"single" | "transaction" | "partial"> {
  const info = await connection.read((client, options) => readInfo(client, name, options));
  const why = lockedReasonOf(info);
  const onlyAdds = takesInserts(info) && changes.every(({ op }) => op === "insert");
  if (why && !onlyAdds)
    throw new StudioError({
      code: "not_editable",
      message: `"${name.table}" cannot be edited.`,
      why,
      fix: takesInserts(info)
        ? "Use updateMany or deleteMany in the console."
        : "Edit the collection that its documents come from.",
    });
  if (!onlyAdds && !info?.options?.capped && (await connection.hasTransactions(name)))
    return "transaction";
  return changes.length > 1 ? "partial" : "single";
}

export async function previewChanges(
  connection: MongoConnection,
  name: TableName,
  changes: Change[],
): Promise<ChangePreview> {
  return {
    statements: describeAll(name, changes),
    effects: [],
    partial: (await planCommit(connection, name, changes)) === "partial",
  };
}

/** Adds to an error's fix what was stored before it, unless that is not known. */
function withWhatWasStored(error: StudioError, applied: number): StudioError {
  const { body } = error;
  if (applied === 0 && body.code === "commit_unknown") return error;
  const verb = applied === 1 ? "was" : "were";
  const stored =
    applied > 0
      ? `The ${plural(applied, "change")} before it ${verb} stored, and none after it.`
      : "Nothing was stored.";
  return withStored(error, applied, stored);
}

export async function commitChanges(
  connection: MongoConnection,
  name: TableName,
  changes: Change[],
  allowPartial: boolean,
  onWritten?: OnWritten,
): Promise<ChangeResult> {
  describeAll(name, changes);
  const plan = await planCommit(connection, name, changes);
  if (plan === "partial" && !allowPartial) throw partialError();
  let done = 0;
  const written: (WrittenRow | null)[] = [];
  const maxTimeMS = connection.statementTimeoutMs;
  try {
    await connection.use(async (client) => {
      async function applyAll(options: Parameters<typeof applyChange>[2]): Promise<void> {
        for (; done < changes.length; done++)
          written[done] = await applyChange(
            collectionOf(client, name),
            changes[done] as Change,
            options,
            name,
          );
      }
      if (plan === "transaction")
        return inTransaction(client, (session) => applyAll({ maxTimeMS, session }));
      await applyAll({ maxTimeMS }).catch((error: unknown) =>
        Promise.reject(mayHaveLanded(error) ? unknownOutcome(error) : error),
      );
    });
    onWritten?.(written);
    return { applied: changes.length };
  } catch (error) {
    if (!isStudioError(error)) throw error;
    const applied = plan === "transaction" ? 0 : done;
    throw withDetails(withWhatWasStored(error, applied), {
      applied,
      ...(done < changes.length && { change: done }),
    });
  }
}
