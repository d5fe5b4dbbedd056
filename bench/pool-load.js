// An application that does nothing but query, through three pools of which the second is instrumented. It answers each
// message with one pool's queries a second over that many milliseconds.
import pg from "pg";
import { instrument } from "sluice-studio/instrument";

const CONCURRENCY = 10;
const [url, options, shift] = process.argv.slice(2);
const pools = [0, 1, 2].map(() => new pg.Pool({ connectionString: url, max: CONCURRENCY, idleTimeoutMillis: 0 }));
// Pools differ a little by the order in which they were made and first used, so the roles rotate between processes.
pools.push(...pools.splice(0, Number(shift)));
instrument(pools[1], JSON.parse(options));

process.on("message", async ({ pool, milliseconds }) => {
  const startedAt = performance.now();
  let queries = 0;
  async function work() {
    while (performance.now() - startedAt < milliseconds)
      await pools[pool].query("SELECT * FROM items WHERE id = $1", [queries++ % 1000]);
  }
  await Promise.all(Array.from({ length: CONCURRENCY }, work));
  process.send((1000 * queries) / (performance.now() - startedAt));
});
process.on("disconnect", () => Promise.all(pools.map((pool) => pool.end())));
