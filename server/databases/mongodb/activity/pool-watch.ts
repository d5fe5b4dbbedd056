import type { MongoClient } from "mongodb";
import type { PoolReading } from "../../../../contracts/activity";
import { watchMongoClient } from "../../../../instrument/mongodb";
import { settingsFrom } from "../../../../instrument/options";
import { Recorder, type Watched } from "../../../../instrument/recorder";
import type { Metrics } from "../../../../instrument/report";
import { log } from "../../../base/log";
import type { MongoConnection } from "../connection/connection";
import { APPLICATION_NAME } from "../connection/connection";

const UNOPENED: Watched = {
  gauges: () => ({
    pool_active_connections: 0,
    pool_idle_connections: 0,
    pool_wait_count: 0,
    query_active_transactions: 0,
    pool_max_connections: 0,
  }),
  checkouts: () => [],
  ended: () => false,
};

/** The studio's own pool, from the driver's events. */
export class PoolWatch {
  /**
   * The round trip of the driver's heartbeats, which need no pooled connection. Undefined while no
   * server answers.
   */
  heartbeatMs: number | undefined;
  private readonly recorder = new Recorder(
    settingsFrom({ onWarning: (text) => log.debug(text) }, APPLICATION_NAME),
  );
  private watched = UNOPENED;
  private sizeAServer = 0;
  private peak = { busy: 0, waiting: 0 };

  attach(client: MongoClient): void {
    // The driver leaves this property out of its published types.
    this.watched = watchMongoClient(
      client as MongoClient & { monitorCommands: boolean },
      this.recorder,
    );
    this.sizeAServer = client.options.maxPoolSize;
    client.on("connectionCheckOutStarted", () => this.notePeak());
    client.on("connectionCheckedOut", () => this.notePeak());
    client.on("topologyDescriptionChanged", ({ newDescription }) => {
      const trips = [...newDescription.servers.values()].filter(
        (one) => one.isReadable || one.isWritable,
      );
      this.heartbeatMs = trips.length
        ? Math.max(0, Math.min(...trips.map((one) => one.roundTripTime)))
        : undefined;
    });
  }

  private present(): PoolReading {
    const gauges = this.watched.gauges();
    const {
      pool_active_connections: busy,
      pool_idle_connections: idle,
      pool_max_connections: max,
    } = gauges;
    // The driver queues every request briefly. Only those beyond the pool's size are really
    // waiting.
    const beyond = this.sizeAServer ? busy + gauges.pool_wait_count - this.sizeAServer : 0;
    return { busy, idle, max, waiting: Math.max(0, Math.min(beyond, gauges.pool_wait_count)) };
  }

  private notePeak(): void {
    const { busy, waiting } = this.present();
    this.peak = {
      busy: Math.max(this.peak.busy, busy),
      waiting: Math.max(this.peak.waiting, waiting),
    };
  }

  isFull(): boolean {
    return this.sizeAServer > 0 && this.present().busy >= this.sizeAServer;
  }

  read(): PoolReading {
    this.notePeak();
    const { peak } = this;
    const { busy, idle, max } = this.present();
    this.peak = { busy: 0, waiting: 0 };
    return { ...peak, idle: Math.max(0, busy + idle - peak.busy), max };
  }

  metrics(): Metrics {
    return this.recorder.metrics(this.watched, {});
  }
}

export function watchPool(connection: MongoConnection): PoolWatch {
  const watch = new PoolWatch();
  connection.onClient.push((client) => watch.attach(client));
  return watch;
}
