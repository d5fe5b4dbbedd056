import type { Budget, StatementResult } from "../../../../contracts/console";
import type { Row } from "../../../../contracts/tables";

/** What is left of a run's room for rows. Its statements share the characters. */
export interface Room {
  maxRows: number;
  characters: number;
}

const MAX_RESULT_CHARACTERS = 32_000_000;
const MAX_BATCH_ROWS = 2000;
const BATCH_CHARACTERS = 1_000_000;
/** What a cell costs beyond its text, so that a million NULLs count for something. */
const CELL_OVERHEAD = 8;

export function roomFor({ maxRows }: Budget): Room {
  return { maxRows, characters: MAX_RESULT_CHARACTERS };
}

/** Keeps as many of one statement's rows as there is room for, and counts the rest. */
export class RowCollector {
  readonly rows: Row[] = [];
  truncated: StatementResult["truncated"] = null;
  seen = 0;
  private widest = 1;
  /** Small at first, since nothing is known of how wide the rows are. */
  private batch = 2;

  /** A read `mayStop` once its room is full. A write is followed to its end, or it is half done. */
  constructor(
    private readonly room: Room,
    private readonly mayStop: boolean,
  ) {}

  /** How many rows to fetch next. One past the limit shows whether there are more. */
  get wanted(): number {
    return this.mayStop ? Math.min(this.batch, this.room.maxRows + 1 - this.seen) : this.batch;
  }

  get isDone(): boolean {
    return this.mayStop && this.truncated !== null;
  }

  add(rows: Row[]): void {
    for (const row of rows) this.addRow(row);
    this.seen += rows.length;
    this.batch = Math.min(
      MAX_BATCH_ROWS,
      8 * this.batch,
      Math.ceil(BATCH_CHARACTERS / this.widest),
    );
  }

  private addRow(row: Row): void {
    const size = row.reduce((sum, cell) => sum + (cell?.length ?? 0) + CELL_OVERHEAD, 0);
    this.widest = Math.max(this.widest, size);
    if (this.truncated) return;
    if (this.rows.length >= this.room.maxRows) this.truncated = "rows";
    else if (size > this.room.characters) this.truncated = "size";
    else {
      this.rows.push(row);
      this.room.characters -= size;
    }
  }
}
