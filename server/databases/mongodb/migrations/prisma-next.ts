import type { Document } from "mongodb";
import type { LedgerEntry, Marker } from "../../../../contracts/migration-target";
import type { MongoConnection } from "../connection/connection";

/** It holds both the markers and the ledger, for every space. */
const COLLECTION = "_prisma_migrations";
const SPACE = "app";

function find(
  connection: MongoConnection,
  filter: Document,
  signal: AbortSignal | undefined,
): Promise<Document[]> {
  return connection.read(
    (client, options) =>
      client
        .db(connection.databaseName())
        .collection(COLLECTION, { readPreference: "primary" })
        .find(filter, {
          ...options,
          sort: { _id: 1 },
          projection: { operations: 0, contractJson: 0 },
        })
        .toArray(),
    signal,
  );
}

export async function readMarker(
  connection: MongoConnection,
  signal?: AbortSignal,
): Promise<Marker | null> {
  const [marker] = await find(connection, { _id: SPACE }, signal);
  return marker ? { hash: marker.storageHash, invariants: marker.invariants ?? [] } : null;
}

export async function readPrismaNextLedger(
  connection: MongoConnection,
  signal?: AbortSignal,
): Promise<LedgerEntry[]> {
  return (await find(connection, { type: "ledger", space: SPACE }, signal)).map((entry) => ({
    id: entry.migrationName ?? "",
    checksum: entry.migrationHash ?? "",
    state: "applied",
    at: entry.appliedAt ? new Date(entry.appliedAt).toJSON() : null,
    by: null,
    durationMs: null,
    error: null,
    destination: entry.to,
  }));
}
