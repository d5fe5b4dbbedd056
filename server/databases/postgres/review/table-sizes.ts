import { truncatedBy } from "./data/ddl";
import type { Effect } from "./rehearsal/observe";
import { ancestorsOf, type Catalog, type TableShape } from "./rehearsal/shapes";
import { COUNTED_BYTES, type TableSize, type TargetFacts, TYPICAL_ROW_BYTES } from "./target-facts";

const EMPTY: TableSize = { rows: 0, bytes: 0, totalBytes: 0 };

export function rowsWrittenBy({ written }: Effect): number {
  return [...(written?.values() ?? [])].reduce(
    (sum, { inserted, updated, deleted }) => sum + inserted + updated + deleted,
    0,
  );
}

/** How large each table is at some point of the plan: the target's size, and what steps changed. */
export class TableSizes {
  private readonly gainedRows = new Map<string, number>();
  private readonly truncated = new Set<string>();

  constructor(
    private readonly start: Catalog,
    private readonly target: TargetFacts,
  ) {}

  follow(effect: Effect): void {
    for (const { id } of truncatedBy(effect)) {
      this.truncated.add(id);
      this.gainedRows.delete(id);
    }
    for (const [tableId, { inserted, deleted }] of effect.written ?? []) {
      const table = effect.after.tables.get(tableId);
      for (const { id } of table ? [table, ...ancestorsOf(effect.after, table)] : [])
        this.gainedRows.set(id, (this.gainedRows.get(id) ?? 0) + inserted - deleted);
    }
  }

  /** Undefined when the target does not tell. */
  async of({ id }: TableShape): Promise<TableSize | undefined> {
    const original = this.truncated.has(id) ? undefined : this.start.tables.get(id);
    const size = original ? await this.target.sizeOf(original) : EMPTY;
    const gained = this.gainedRows.get(id) ?? 0;
    if (!size || gained === 0) return size;
    // The rows of a large table are an estimate, so subtracting cannot show that none is left.
    const fewest = size.bytes > COUNTED_BYTES ? 1 : 0;
    const gainedBytes = Math.max(gained, 0) * TYPICAL_ROW_BYTES;
    return {
      rows: Math.max(size.rows + gained, fewest),
      bytes: size.bytes + gainedBytes,
      totalBytes: size.totalBytes + gainedBytes,
    };
  }
}
