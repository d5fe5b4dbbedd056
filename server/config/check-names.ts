import type { ErrorBody } from "../../contracts/errors";
import { nearMiss } from "../base/near-miss";
import { configWarning } from "./config-warning";

/**
 * The health checks of every engine. They are listed here because the config is read before any
 * database is opened.
 */
export const CHECK_NAMES = [
  "auto-increment",
  "bloat",
  "blocked-locks",
  "cache-hit-rate",
  "character-sets",
  "connections",
  "dead-rows",
  "drift",
  "duplicate-indexes",
  "free-pages",
  "free-space",
  "idle-transactions",
  "inactive-slots",
  "integrity",
  "invalid-indexes",
  "journal-mode",
  "long-operations",
  "long-queries",
  "masking",
  "migrations",
  "missing-indexes",
  "missing-keys",
  "orphaned-rows",
  "prefix-indexes",
  "purge-lag",
  "reachability",
  "read-replicas",
  "redundant-indexes",
  "ref",
  "replica-set",
  "replication-lag",
  "sequences",
  "settings",
  "slow-statements",
  "stale-statistics",
  "storage-engines",
  "tls",
  "unindexed-foreign-keys",
  "unused-indexes",
  "unvalidated-constraints",
  "wal-size",
  "wraparound",
];

export function unknownChecks(ignored: string[]): ErrorBody[] {
  return ignored
    .filter((name) => !CHECK_NAMES.includes(name))
    .map((name) => {
      const meant = nearMiss(name, CHECK_NAMES);
      return configWarning(
        `"${name}" in health.ignore has no effect.`,
        "No health check has that name.",
        meant
          ? `If you meant ${meant}, correct it.`
          : 'Remove it, or use an id from "studio health --json".',
      );
    });
}
