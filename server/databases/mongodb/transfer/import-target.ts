import type { TableName } from "../../../../contracts/tables";
import type { ImportTarget } from "../../../../contracts/transfer";
import { isStudioError, StudioError } from "../../../base/errors";
import { isOrdinary, readInfo } from "../catalog/collections";
import { inferFields, sampleDocuments, typeOf } from "../catalog/sample";
import type { MongoConnection } from "../connection/connection";

const SAMPLE = 1000;
/** A server ends a transaction after 60 seconds by default, and keeps all of it in its cache. */
const TRANSACTION_LIMITS = { rows: 100_000, bytes: 32 * 1024 ** 2 };

export async function describeTarget(
  connection: MongoConnection,
  name: TableName,
  signal: AbortSignal | undefined,
): Promise<ImportTarget> {
  const { info, fields } = await connection.read(async (client, options) => {
    const found = await readInfo(client, name, options).catch((error: unknown) =>
      isStudioError(error, "not_found") ? null : Promise.reject(error),
    );
    const documents =
      found === null || !isOrdinary(found)
        ? []
        : await sampleDocuments(client, name, SAMPLE, true, options);
    return { info: found, fields: inferFields(documents, 0) };
  }, signal);
  if (info && !isOrdinary(info))
    throw new StudioError({
      code: "not_editable",
      message: `Nothing can be imported into "${name.table}".`,
      why: `It is a ${info.type === "view" ? "view" : "time series"}, whose documents are not identified by _id.`,
      fix: "Import into an ordinary collection.",
    });
  const types = new Map([
    ["_id", ""],
    ...fields.map((field) => [field.path, typeOf(field)] as const),
  ]);
  return {
    columns: [...types].map(([field, type]) => ({
      name: field,
      type,
      kind: "bson",
      nullable: field !== "_id",
      default: null,
      generated: false,
      comment: null,
      computed: false,
      precision: undefined,
      hasTimeZone: false,
    })),
    keys: [["_id"]],
    timeZone: "UTC",
    isNew: info === null,
    atomicUpTo:
      !info?.options?.capped && (await connection.hasTransactions(name))
        ? TRANSACTION_LIMITS
        : null,
  };
}
