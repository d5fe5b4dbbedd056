import type { Connections, DatabaseSettings, Share } from "../../../contracts/engine";
import { RoundReading } from "../shared/round-reading";
import { PoolWatch } from "./activity/pool-watch";
import type { Reading } from "./activity/server-reading";
import { clientKey, LazyClient } from "./connection/client";
import { MongoConnection } from "./connection/connection";
import { parseMongoUrl } from "./connection/url";

/** What the databases that reach a server with the same login and options have in common. */
interface SharedLogin {
  client: LazyClient;
  watch: PoolWatch;
  sample: RoundReading<Reading>;
  close(): Promise<void>;
}

export interface MongoConnections extends Connections, Pick<SharedLogin, "watch" | "sample"> {
  main: MongoConnection;
  /** To readOnlyUrl: for viewers, and for the queries of a read-only console. */
  reader: MongoConnection | undefined;
}

function shareLogin(
  settings: DatabaseSettings,
  kind: "url" | "readOnlyUrl",
  share: Share,
): SharedLogin {
  const url = parseMongoUrl(settings[kind] ?? settings.url);
  return share(`mongodb ${kind} ${clientKey(settings, url)}`, () => {
    const client = new LazyClient(settings, url);
    const watch = new PoolWatch();
    client.onClient.push((created) => watch.attach(created));
    return { client, watch, sample: new RoundReading<Reading>(), close: () => client.close() };
  });
}

export function createConnections(settings: DatabaseSettings, share: Share): MongoConnections {
  const { url, readOnlyUrl } = settings;
  const { client, watch, sample } = shareLogin(settings, "url", share);
  const main = new MongoConnection(settings, url, client);
  const reader = readOnlyUrl
    ? new MongoConnection(settings, readOnlyUrl, shareLogin(settings, "readOnlyUrl", share).client)
    : undefined;
  watch.startPeriod(main);
  return {
    main,
    reader,
    watch,
    sample,
    async close() {
      watch.forget(main);
      await Promise.all([main.close(), reader?.close()]);
    },
  };
}
