import type { DrizzleLedgerSpec } from "../../../../../contracts/migration-target";
import type { Cell } from "../../../../../contracts/tables";
import { wrongShapeError } from "./errors";
import { type Condition, numberOf, type Store } from "./store";
import type { AppliedList } from "./with-notes";

interface DrizzleRow {
  hash: string;
  stamp: number | null;
  name: Cell;
  at: Cell;
  /** Its own `id`. */
  key: Cell;
}

type Known = DrizzleLedgerSpec["migrations"][number];

/**
 * Finds each row's migration, by the surest sign first. A stamp alone means a file that was edited.
 */
function identify(
  rows: DrizzleRow[],
  { migrations, named }: DrizzleLedgerSpec,
): Map<DrizzleRow, string> {
  // Drizzle 1.0 keeps stamps in whole seconds, while the rows that 0.x wrote have milliseconds.
  const sameStamp = (row: DrizzleRow, { stamp }: Known): boolean =>
    (named ? Math.floor(Number(row.stamp) / 1000) * 1000 : row.stamp) === stamp;
  const sameHash = (row: DrizzleRow, { checksums }: Known): boolean => checksums.includes(row.hash);
  const ids = new Map(rows.flatMap((row) => (row.name ? [[row, row.name] as const] : [])));
  const taken = new Set(ids.values());
  for (const matches of [
    (row: DrizzleRow, known: Known) => sameStamp(row, known) && sameHash(row, known),
    sameStamp,
    sameHash,
  ]) {
    for (const row of rows.filter((candidate) => !ids.has(candidate))) {
      const id = migrations.find((known) => !taken.has(known.id) && matches(row, known))?.id;
      if (id === undefined) continue;
      ids.set(row, id);
      taken.add(id);
    }
  }
  return ids;
}

async function readRows(store: Store): Promise<DrizzleRow[]> {
  const columns = await store.columns();
  const orNull = (column: string, sql = column): string =>
    columns.includes(column) ? sql : "NULL";
  const rows = await store.read(
    {
      key: "id",
      hash: orNull("hash"),
      stamp: orNull("created_at"),
      name: orNull("name"),
      at: orNull("applied_at", store.times.iso("applied_at")),
    },
    "ORDER BY id",
  );
  return rows.map(({ hash, stamp, ...rest }) => {
    if (hash === null || !columns.includes("created_at"))
      throw wrongShapeError(store.table.sql, "It lacks Drizzle's columns hash and created_at.");
    return { ...rest, hash, stamp: numberOf(stamp) };
  });
}

export function drizzleList(store: Store, spec: DrizzleLedgerSpec): AppliedList {
  async function read(): Promise<(DrizzleRow & { id: string; checksum: string })[]> {
    const rows = await readRows(store);
    const ids = identify(rows, spec);
    return rows.map((row) => ({
      ...row,
      id: ids.get(row) ?? `unknown-${row.hash.slice(0, 12)}`,
      checksum: row.hash,
    }));
  }

  /** Undefined if the migration has no row. */
  async function rowsOf(id: string): Promise<Condition | undefined> {
    const keys = (await read()).filter((row) => row.id === id).map(({ key }) => key);
    if (keys.length === 0) return undefined;
    return (bind) => `id IN (${keys.map((key) => bind(key)).join(", ")})`;
  }

  return {
    read,
    create: () => store.create({ kind: "drizzle", named: spec.named }),
    async add({ script: { id, checksum } }, wasRun) {
      const existing = wasRun ? undefined : await rowsOf(id);
      if (existing) return store.update({ hash: checksum }, existing);
      const stamp = spec.migrations.find((known) => known.id === id)?.stamp ?? 0;
      // A table that 0.x made gets its names from Drizzle 1.0 itself, the first time that runs.
      const hasName = (await store.columns()).includes("name");
      await store.insert({
        hash: checksum,
        created_at: String(stamp),
        ...(hasName && { name: id }),
      });
    },
    async remove(id) {
      const existing = await rowsOf(id);
      if (existing) await store.delete(existing);
    },
  };
}
