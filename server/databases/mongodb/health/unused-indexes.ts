import { formatBytes } from "../../../../lib/format";
import { grantRole } from "../activity/admin";
import { readIndexUse, readSizes } from "../catalog/structure";
import type { MongoCheck } from "./check";
import { dropping, hasDuty, judgeIndexes } from "./indexes";

const MIN_BYTES = 1_000_000;
/** The counts start again at each restart, after which every index would look unused. */
const MIN_WATCHED_MS = 7 * 86_400_000;

export const unusedIndexes: MongoCheck = {
  id: "unused-indexes",
  title: "Unused indexes",
  group: "schema",
  run: (connection) =>
    judgeIndexes(
      connection,
      `No index over ${formatBytes(MIN_BYTES)} has gone unread for a week, unique and TTL ones aside.`,
      async (collection, indexes, options) => {
        const candidates = indexes.filter((index) => !hasDuty(index));
        if (candidates.length === 0) return [];
        const use = await readIndexUse(collection, options);
        if (!use)
          return {
            why: "The server does not say how indexes are used: that needs $indexStats and the indexStats privilege.",
            fix: grantRole(connection, "clusterMonitor"),
          };
        const sizes = await readSizes(collection, options);
        return candidates.flatMap((index) => {
          const { scans, since } = use.get(index.name) ?? {};
          const bytes = sizes?.indexes.get(index.name);
          if (scans !== 0 || !since || Date.now() - since.getTime() < MIN_WATCHED_MS) return [];
          if (bytes !== undefined && bytes < MIN_BYTES) return [];
          return dropping(
            collection,
            index,
            `${bytes ? `It takes ${formatBytes(bytes)}, and no` : "No"} query on this member has read it since ${since.toISOString().slice(0, 10)}.`,
            "Each member counts its own reads. To try doing without it first, use hideIndex.",
          );
        });
      },
    ),
};
