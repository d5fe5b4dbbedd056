import type { Connections, DatabaseSettings } from "../../../contracts/engine";
import type { PoolWatch } from "./activity/pool-watch";
import { watchPool } from "./activity/pool-watch";
import { MongoConnection } from "./connection/connection";

export interface MongoConnections extends Connections {
  main: MongoConnection;
  /** Connects to readOnlyUrl. It serves viewers, and the queries of a read-only console. */
  reader: MongoConnection | undefined;
  watch: PoolWatch;
}

export function createConnections(settings: DatabaseSettings): MongoConnections {
  const main = new MongoConnection(settings);
  const reader = settings.readOnlyUrl
    ? new MongoConnection(settings, settings.readOnlyUrl)
    : undefined;
  return {
    main,
    reader,
    watch: watchPool(main),
    close: async () => void (await Promise.all([main.close(), reader?.close()])),
  };
}
