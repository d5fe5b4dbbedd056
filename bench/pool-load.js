// An application that does nothing but query. It answers each message with its queries a second over that many milliseconds.
import pg from "pg";
import { instrument } from "sluice-studio/instrument";

const CONCURRENCY = 10;
const [url, options] = process.argv.slice(2);
const pool = new pg.Pool({ connectionString: url, max: CONCURRENCY, idleTimeoutMillis: 0 });
if (options) instrument(pool, JSON.parse(options));

process.on("message", async (milliseconds) => {
  const startedAt = performance.now();
  let queries = 0;
  async function work() {
    while (performance.now() - startedAt < milliseconds)
      await pool.query("SELECT * FROM items WHERE id = $1", [queries++ % 1000]);
  }
  await Promise.all(Array.from({ length: CONCURRENCY }, work));
  process.send((1000 * queries) / (performance.now() - startedAt));
});
process.on("disconnect", () => pool.end());
