import type { CheckInfo, Finding, Outcome } from "../../../contracts/health";
import { formatBytes } from "../../../lib/format";
import { byWorth, extensionsOf, type IndexShape, originalOf } from "../shared/index-redundancy";

export interface SqlIndex extends IndexShape {
  /** As it is shown. */
  name: string;
  table: string;
  /** Undefined where the engine does not say. */
  bytes?: number;
  /** The statement that removes it. */
  drop: string;
}

export interface IndexCheck<S> extends CheckInfo {
  run(session: S): Promise<Outcome>;
}

/** Says how another of its table's indexes makes this one needless, if one does. */
type Judge = (index: SqlIndex, all: SqlIndex[]) => string | undefined;

function finding({ name, bytes, drop }: SqlIndex, reason: string): Finding {
  const cost =
    bytes === undefined
      ? "It slows every write."
      : `It takes ${formatBytes(bytes)}, and slows every write.`;
  return { severity: "warn", object: name, message: `${reason} ${cost}`, fix: drop };
}

function findings(indexes: SqlIndex[], judge: Judge): Finding[] {
  const tables = new Map<string, SqlIndex[]>();
  for (const index of indexes) tables.set(index.table, [...(tables.get(index.table) ?? []), index]);
  return [...tables.values()].flatMap((all) =>
    byWorth(all).flatMap((index) => {
      const reason = judge(index, all);
      return reason ? finding(index, reason) : [];
    }),
  );
}

const asDuplicate: Judge = (index, all) => {
  const original = originalOf(index, all);
  return original && `It is a duplicate of ${original.name}.`;
};

const asPrefix: Judge = (index, all) => {
  const [longer] = extensionsOf(index, all);
  return longer && `It is a prefix of ${longer.name}, which can serve the same queries.`;
};

/** The two health checks for redundant indexes, for an engine that can list its indexes. */
export function createIndexChecks<S>(
  readIndexes: (session: S) => Promise<SqlIndex[]>,
): Record<"duplicateIndexes" | "prefixIndexes", IndexCheck<S>> {
  return {
    duplicateIndexes: {
      id: "duplicate-indexes",
      title: "Duplicate indexes",
      group: "schema",
      run: async (session) => ({
        summary: "No index is a copy of another.",
        findings: findings(await readIndexes(session), asDuplicate),
      }),
    },
    prefixIndexes: {
      id: "prefix-indexes",
      title: "Prefix indexes",
      group: "schema",
      run: async (session) => ({
        summary: "No index is only the first columns of another.",
        findings: findings(await readIndexes(session), asPrefix),
      }),
    },
  };
}
