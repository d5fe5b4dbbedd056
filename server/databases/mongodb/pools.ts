import type { Connections, DatabaseSettings, Share } from "../../../contracts/engine";
import { RoundReading } from "../shared/round-reading";
import { socketThroughTunnelError, tunnelFor } from "../shared/ssh/tunnel";
import { PoolWatch } from "./activity/pool-watch";
import { ProfileTotals } from "./activity/profile";
import type { Reading } from "./activity/server-reading";
import { clientKey, LazyClient, poolSizeOf } from "./connection/client";
import { MongoConnection } from "./connection/connection";
import { parseMongoUrl } from "./connection/url";

/** One for the sampler, and one for Activity, Kill and the health checks. */
const MONITOR_POOL = { maxPoolSize: 2, minPoolSize: 0, monitorCommands: false };

/** What the databases that reach a server with the same login and options have in common. */
interface SharedLogin {
  client: LazyClient;
  monitorClient: LazyClient;
  watch: PoolWatch;
  sample: RoundReading<Reading>;
  close(): Promise<void>;
}

export interface MongoConnections extends Connections, Pick<SharedLogin, "watch" | "sample"> {
  main: MongoConnection;
  /** Outside the pool of `main`, so that it answers while that is full. */
  monitor: MongoConnection;
  profile: ProfileTotals;
  /** To readOnlyUrl: for viewers, and for the queries of a read-only console. */
  reader: MongoConnection | undefined;
}

function shareLogin(
  settings: DatabaseSettings,
  kind: "url" | "readOnlyUrl",
  share: Share,
): SharedLogin {
  const url = parseMongoUrl(settings[kind] ?? settings.url);
  const tunnel = tunnelFor(settings, share);
  if (tunnel && /\.sock(,|$)/.test(url.server)) throw socketThroughTunnelError();
  return share(`mongodb ${kind} ${clientKey(settings, url)}`, () => {
    const client = new LazyClient(settings, url, {}, tunnel);
    const monitorClient = new LazyClient(settings, url, MONITOR_POOL, tunnel);
    const watch = new PoolWatch(poolSizeOf(settings, url));
    client.onClient.push((created) => watch.attach(created));
    return {
      client,
      monitorClient,
      watch,
      sample: new RoundReading<Reading>(),
      async close() {
        await Promise.all([client.close(), monitorClient.close()]);
      },
    };
  });
}

export function createConnections(settings: DatabaseSettings, share: Share): MongoConnections {
  const { url, readOnlyUrl } = settings;
  const { client, monitorClient, watch, sample } = shareLogin(settings, "url", share);
  const main = new MongoConnection(settings, url, client);
  const monitor = new MongoConnection(settings, url, monitorClient);
  const reader = readOnlyUrl
    ? new MongoConnection(settings, readOnlyUrl, shareLogin(settings, "readOnlyUrl", share).client)
    : undefined;
  watch.startPeriod(main);
  return {
    main,
    monitor,
    profile: new ProfileTotals(monitor),
    reader,
    watch,
    sample,
    async close() {
      watch.forget(main);
      await Promise.all([main.close(), monitor.close(), reader?.close()]);
    },
  };
}
