// The tables of a snapshot as they are read, so that each can be loaded while it is still arriving.
// The reader never waits for the loader, which keeps the transaction on the target short.
import { EventEmitter, once } from "node:events";
import type { Relation } from "./reach";
import type { Extent, Spool } from "./spool";

/** Its `end` grows while it is `reading`. The snapshot lists a `broken` one as missing. */
export interface Arrival extends Extent {
  relation: Relation;
  state: "reading" | "whole" | "broken";
}

export class Arrivals {
  private readonly list: Arrival[] = [];
  private readonly changes = new EventEmitter();
  private isOver = false;

  constructor(private readonly spool: Spool) {}

  get hasBegun(): boolean {
    return this.list.length > 0;
  }

  private async until(holds: () => boolean): Promise<void> {
    while (!holds()) await once(this.changes, "change");
  }

  begin(relation: Relation): Arrival {
    const { size } = this.spool;
    const arrival: Arrival = { relation, start: size, end: size, state: "reading" };
    this.list.push(arrival);
    this.changes.emit("change");
    return arrival;
  }

  async append(arrival: Arrival, data: Buffer): Promise<void> {
    await this.spool.append(data);
    arrival.end = this.spool.size;
    this.changes.emit("change");
  }

  settle(arrival: Arrival, isWhole: boolean): void {
    arrival.state = isWhole ? "whole" : "broken";
    this.changes.emit("change");
  }

  end(): void {
    this.isOver = true;
    this.changes.emit("change");
  }

  /** Waits for the first table, or for the end if there is none. */
  started(): Promise<void> {
    return this.until(() => this.hasBegun || this.isOver);
  }

  /** Those that have rows, from the first on. */
  async *tables(): AsyncGenerator<Arrival> {
    for (let next = 0; ; next++) {
      await this.until(() => next < this.list.length || this.isOver);
      const arrival = this.list[next];
      if (!arrival) return;
      await this.until(() => arrival.end > arrival.start || arrival.state !== "reading");
      if (arrival.end > arrival.start && arrival.state !== "broken") yield arrival;
    }
  }

  /** They end early, perhaps within a row, if the table turns out to be broken. */
  async *rowsOf(arrival: Arrival): AsyncGenerator<Buffer> {
    for (let start = arrival.start; ; ) {
      await this.until(() => arrival.end > start || arrival.state !== "reading");
      const { end, state } = arrival;
      if (state === "broken") return;
      yield* this.spool.read({ start, end });
      if (state === "whole") return;
      start = end;
    }
  }
}
