import { formatBytes, formatCount } from "../../../../lib/format";
import { countsAreOff } from "./blind-spots";
import { type PostgresCheck, percent } from "./check";

const MIN_RATE = 0.9;
/** Every server misses while its cache first fills. */
const MIN_READS = 50_000;

const READS = `
  SELECT blks_hit AS hits, blks_read AS reads, pg_size_bytes(current_setting('shared_buffers')) AS cache
  FROM pg_stat_database WHERE datname = current_database()`;

export const cacheHitRate: PostgresCheck = {
  id: "cache-hit-rate",
  title: "Cache hit rate",
  group: "performance",
  blindness: countsAreOff,
  async run(session) {
    const [{ hits = 0, reads = 0, cache = 0 } = {}] =
      await session.select<Record<"hits" | "reads" | "cache", number>>(READS);
    const rate = reads ? hits / (hits + reads) : 1;
    const summary = `${percent(rate)} of ${formatCount(hits + reads)} block reads were found in the cache of ${formatBytes(cache)}.`;
    if (rate >= MIN_RATE || reads < MIN_READS) return { summary, findings: [] };
    const fix = `-- Look first for large scans among the top statements. This needs a restart, and should stay near a quarter of the memory:\nALTER SYSTEM SET shared_buffers = '${Math.ceil((2 * cache) / 2 ** 20)}MB';`;
    return {
      summary,
      findings: [{ severity: "warn", object: "shared_buffers", message: `Only ${summary}`, fix }],
    };
  },
};
