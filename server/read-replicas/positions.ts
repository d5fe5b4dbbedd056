import type { PrimaryPosition } from "../../contracts/read-replicas";

const MAX_MARKS = 2000;

interface Mark {
  position: bigint;
  /** The primary was there from `firstAt` to `lastAt`, at least. */
  firstAt: number;
  lastAt: number;
}

/** Where the primary's log ended over time. It turns a replica's position into an age. */
export class PositionHistory {
  private marks: Mark[] = [];
  private log = "";

  add({ id, timeline, position }: PrimaryPosition, at: number): void {
    const log = `${id} ${timeline}`;
    // After a failover or a reset, the old positions mean something else.
    if (log !== this.log || position < (this.marks.at(-1)?.position ?? 0n)) this.marks = [];
    this.log = log;
    const last = this.marks.at(-1);
    if (last?.position === position) last.lastAt = at;
    else this.marks.push({ position, firstAt: at, lastAt: at });
    // Thinning the older half can only make a replica look older than it is.
    if (this.marks.length > MAX_MARKS)
      this.marks = this.marks.filter((_, index) => index % 2 === 0 || index > MAX_MARKS / 2);
  }

  /** The last time at which the primary is known to have had no more than this. */
  lastLevelWith(position: bigint): number | undefined {
    return this.marks.findLast((mark) => mark.position <= position)?.lastAt;
  }

  /** The first time at which it is known to have had more. */
  firstPast(position: bigint): number | undefined {
    return this.marks.find((mark) => mark.position > position)?.firstAt;
  }
}
