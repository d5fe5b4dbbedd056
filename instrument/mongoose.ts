import { isMongoClient, watchMongoClient } from "./mongodb.js";
import type { Recorder, Watched } from "./recorder.js";
import { ReplaceablePools } from "./replaceable.js";

/** The parts of a Mongoose connection that we use, so that we need not depend on it. */
export interface MongooseConnection {
  openUri: unknown;
  /** Mongoose makes a new one each time that it connects. */
  client?: unknown;
  _destroyCalled?: boolean;
}

/** A connection itself, or the default connection of a Mongoose instance. */
export function mongooseConnectionOf(target: unknown): MongooseConnection | undefined {
  const given = target as Partial<MongooseConnection & { Schema: unknown; connection: unknown }>;
  const connection = (given?.Schema ? given.connection : given) as MongooseConnection | undefined;
  return typeof connection?.openUri === "function" ? connection : undefined;
}

export function watchMongoose(connection: MongooseConnection, recorder: Recorder): Watched {
  // Mongoose has no event between making its client and connecting it.
  const pools = new ReplaceablePools(recorder).follow(connection, "client", (client) =>
    isMongoClient(client) ? [watchMongoClient(client, recorder)] : [],
  );
  return {
    gauges: () => pools.gauges(),
    checkouts: () => pools.checkouts(),
    // One that is only closed can be opened again.
    ended: () => connection._destroyCalled === true,
  };
}
