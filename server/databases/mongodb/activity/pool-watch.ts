import type { MongoClient } from "mongodb";
import type { PoolReading } from "../../../../contracts/activity";
import { watchMongoClient } from "../../../../instrument/mongodb";
import { settingsFrom } from "../../../../instrument/options";
import { type FullGauges, Recorder, type Watched } from "../../../../instrument/recorder";
import type { Metrics } from "../../../../instrument/report";
import { log } from "../../../base/log";
import { APPLICATION_NAME } from "../connection/client";

const unopened = (size: number): Watched<FullGauges> => ({
  gauges: () => ({
    pool_active_connections: 0,
    pool_idle_connections: 0,
    pool_wait_count: 0,
    query_active_transactions: 0,
    pool_max_connections: size,
  }),
  checkouts: () => [],
  ended: () => false,
});

type Peak = Pick<PoolReading, "busy" | "waiting">;

/** The studio's own pool, from the driver's events. */
export class PoolWatch {
  private readonly recorder = new Recorder(
    settingsFrom({ onWarning: (text) => log.debug(text) }, APPLICATION_NAME),
  );
  private watched: Watched<FullGauges>;
  /** By reader, since each database that shares the pool has periods of its own. */
  private readonly peaks = new Map<object, Peak>();

  /** A size of 0 is no limit. */
  constructor(private readonly sizeAServer: number) {
    this.watched = unopened(sizeAServer);
  }

  attach(client: MongoClient): void {
    // The driver leaves this property out of its published types.
    this.watched = watchMongoClient(
      client as MongoClient & { monitorCommands: boolean },
      this.recorder,
    );
    client.on("connectionCheckOutStarted", () => this.notePeak());
    client.on("connectionCheckedOut", () => this.notePeak());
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
    for (const peak of this.peaks.values()) {
      peak.busy = Math.max(peak.busy, busy);
      peak.waiting = Math.max(peak.waiting, waiting);
    }
  }

  startPeriod(reader: object): void {
    this.peaks.set(reader, { busy: 0, waiting: 0 });
  }

  forget(reader: object): void {
    this.peaks.delete(reader);
  }

  read(reader: object): PoolReading {
    this.notePeak();
    const peak = this.peaks.get(reader) ?? { busy: 0, waiting: 0 };
    const { busy, idle, max } = this.present();
    if (this.peaks.has(reader)) this.startPeriod(reader);
    return { ...peak, idle: Math.max(0, busy + idle - peak.busy), max };
  }

  metrics(): Metrics {
    return this.recorder.metrics(this.watched, {});
  }
}
