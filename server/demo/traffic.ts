import { setTimeout as sleep } from "node:timers/promises";
import pg from "pg";
import type { Database } from "../databases/types";
import { messageOf } from "../errors";
import { log } from "../log";

/** Out of step with the sampler, which would otherwise always catch a visit at the same point. */
const TICK_MS = 430;
const WAVE_MS = 40_000;
const CUSTOMERS = 2000;

/** A visit holds its transaction open while the "application" thinks, as real ones do. */
async function visitShop(pool: pg.Pool): Promise<void> {
  const customer = 1 + Math.floor(Math.random() * CUSTOMERS);
  const client = await pool.connect();
  let failed = true;
  try {
    await client.query("BEGIN");
    await client.query("SELECT id, status, total FROM orders WHERE customer_id = $1 ORDER BY placed_at DESC LIMIT 5", [
      customer,
    ]);
    await sleep(Math.random() * 300);
    await client.query("SELECT pg_sleep($1)", [Math.random() * 0.4]);
    if (Math.random() < 0.2) {
      await client.query(
        `INSERT INTO events (customer_id, kind, payload)
         SELECT id, 'page_view', '{"path": "/account/orders", "device": "desktop"}' FROM customers WHERE id = $1`,
        [customer],
      );
    }
    await client.query("COMMIT");
    failed = false;
  } finally {
    client.release(failed);
  }
}

/** Plays a small application against a demo database, in slow waves. Returns the function that stops it. */
export function startTraffic(database: Database, load: number): () => Promise<void> {
  const note = (error: unknown): void => log.debug(`Demo traffic: ${messageOf(error)}`);
  const pool = new pg.Pool({
    connectionString: database.settings.url,
    application_name: "shop-api",
    max: 2 * load,
    idleTimeoutMillis: 3000,
  });
  pool.on("error", note).on("connect", (client) => client.on("error", note));

  const timer = setInterval(() => {
    const wave = 0.6 + 0.4 * Math.sin((2 * Math.PI * Date.now()) / WAVE_MS + load);
    const visits = pool.waitingCount ? 0 : Math.round(Math.random() * wave * load);
    for (let visit = 0; visit < visits; visit++) visitShop(pool).catch(note);
    // Some reads go through the studio's own pool, so that its chart has something to show too.
    for (let read = 0; read < Math.min(visits, 3) && Math.random() < 0.4; read++) {
      database.rows
        .readPage({ schema: "public", table: "products" }, { sort: [], filters: [], search: "", limit: 10 })
        .catch(note);
    }
  }, TICK_MS);

  return async () => {
    clearInterval(timer);
    // The server is stopped next, which ends whatever visit is still under way.
    pool.end().catch(note);
  };
}
