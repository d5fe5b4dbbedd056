import type { WrittenRows } from "../rehearsal/observe";
import { HIT, type Rows } from "./model";
import type { Scope } from "./scope";

export function tally({ written, table }: Scope, kind: keyof WrittenRows, count: number): void {
  const counts = written.get(table.id) ?? { inserted: 0, updated: 0, deleted: 0 };
  written.set(table.id, { ...counts, [kind]: counts[kind] + count });
}

export async function countHits({ probe, model }: Scope, rows: Rows): Promise<number> {
  const [[count] = []] = await probe.rows(
    model.complete(`SELECT count(*) FROM ${rows.name} WHERE ${HIT}`),
  );
  return Number(count);
}
