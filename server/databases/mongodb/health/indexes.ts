import type { Collection } from "mongodb";
import type { Unavailable } from "../../../../contracts/activity";
import type { Scalar } from "../../../../contracts/documents";
import type { Finding, Outcome } from "../../../../contracts/health";
import { fieldOf } from "../../../../lib/documents/value";
import { grantRole } from "../activity/admin";
import { listCollections, mapFew } from "../catalog/collections";
import { type IndexInfo, readIndexes } from "../catalog/structure";
import { collectionOf, type MongoConnection, type ReadOptions } from "../connection/connection";
import { shellCollection } from "../shell";

const TIMEOUT_MS = 15_000;

type Judge = (
  collection: Collection,
  indexes: IndexInfo[],
  options: ReadOptions,
) => Promise<Finding[] | Unavailable>;

/** Old drivers stored flags as numbers. */
export function hasFlag({ options }: IndexInfo, name: string): boolean {
  const flag = fieldOf(options, name) as Scalar | undefined;
  return flag !== undefined && flag.text !== "false" && Number(flag.text) !== 0;
}

/** An index that enforces or expires something is useful even if no query reads it. */
export const hasDuty = (index: IndexInfo): boolean =>
  index.name === "_id_" ||
  hasFlag(index, "unique") ||
  hasFlag(index, "prepareUnique") ||
  hasFlag(index, "clustered") ||
  fieldOf(index.options, "expireAfterSeconds") !== undefined;

export function dropping(
  { dbName, collectionName }: Collection,
  index: IndexInfo,
  message: string,
  note: string,
): Finding {
  const collection = `db.getSiblingDB(${JSON.stringify(dbName)})${shellCollection(collectionName).slice("db".length)}`;
  return {
    severity: "warn",
    object: `${collectionName}.${index.name}`,
    message,
    fix: `// ${note}\n${collection}.dropIndex(${JSON.stringify(index.name)});`,
  };
}

/** Judges each collection's indexes, and says what it could not look at. */
export async function judgeIndexes(
  connection: MongoConnection,
  summary: string,
  judge: Judge,
): Promise<Outcome> {
  const { tables, unlistedReason, defaultSchema } = await listCollections(connection);
  const verdicts = await mapFew(
    tables.filter(({ kind }) => kind === "table"),
    (name) =>
      connection.read(
        async (client, options) => {
          const collection = collectionOf(client, name);
          const indexes = await readIndexes(collection, options);
          if (indexes) return judge(collection, indexes, options);
          const why = `Listing the indexes of ${name.table} needs the listIndexes privilege.`;
          return { why, fix: grantRole(connection, "read", name.schema) };
        },
        undefined,
        TIMEOUT_MS,
      ),
  );
  const unlisted = unlistedReason && {
    why: "The server does not list the collections: that needs the listCollections command and privilege.",
    fix: `// Name them under "collections" in the config, or, if the server has the command:\n${grantRole(connection, "read", defaultSchema ?? "admin")}`,
  };
  return {
    summary: unlisted
      ? `${summary} Only the collections that the config names were looked at.`
      : summary,
    findings: verdicts.flatMap((verdict) => (Array.isArray(verdict) ? verdict : [])),
    unseen:
      verdicts.find((verdict): verdict is Unavailable => !Array.isArray(verdict)) ??
      ((!tables.length && unlisted) || null),
  };
}
