import { setTimeout as sleep } from "node:timers/promises";
import pg from "pg";
import type { Database } from "../../contracts/engine";
import { type Instrumented, instrument } from "../../instrument/index";
import { messageOf } from "../base/errors";
import { log } from "../base/log";
import { reportSchema } from "../monitoring/applications/report-schema";
import { snapshotsOf } from "../monitoring/applications/snapshots";
import { monitorOf } from "../monitoring/monitor";

const CUSTOMERS = 2000;
const REPORT_EVERY_MS = 1000;

export const noteError = (error: unknown): void => log.debug(`Demo traffic: ${messageOf(error)}`);

const anyCustomer = (): number => 1 + Math.floor(Math.random() * CUSTOMERS);

/** One process of the demo's application, with a real pool that the real library measures. */
export class ShopApi {
  readonly pool: Instrumented<pg.Pool>;
  private readonly timer: NodeJS.Timeout;

  constructor(
    database: Database,
    instance: string,
    readonly size: number,
  ) {
    const pool = new pg.Pool({
      connectionString: database.settings.url,
      application_name: "shop-api",
      max: size,
      idleTimeoutMillis: 10_000,
      connectionTimeoutMillis: 8000,
    });
    pool.on("error", noteError).on("connect", (client) => client.on("error", noteError));
    this.pool = instrument(pool, { instance, stacks: true, heldTooLongMs: 3000, studio: false });
    this.timer = setInterval(() => {
      for (const snapshot of snapshotsOf(reportSchema.parse(this.pool.$metrics.report()), {
        application: "",
        instance,
      }))
        monitorOf(database).applications.receive(snapshot, "push");
    }, REPORT_EVERY_MS);
  }

  /** A visit holds its transaction open while the application thinks, as real ones do. */
  async showAccount(): Promise<void> {
    const customer = anyCustomer();
    const client = await this.pool.connect();
    let failed = true;
    try {
      await client.query("BEGIN");
      await client.query(
        "SELECT id, status, total FROM orders WHERE customer_id = $1 ORDER BY placed_at DESC LIMIT 5",
        [customer],
      );
      await sleep(Math.random() * 300);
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

  /** Written as N+1 on purpose. */
  async showCatalogue(): Promise<void> {
    const { rows } = await this.pool.query<{ id: number }>(
      "SELECT id FROM products WHERE active ORDER BY id LIMIT 12",
    );
    for (const { id } of rows)
      await this.pool.query("SELECT sum(quantity) FROM order_items WHERE product_id = $1", [id]);
  }

  /** The sleep stands for a heavy report, without heating the machine. */
  async buildSalesReport(): Promise<void> {
    await this.pool.query("SELECT sum(total), pg_sleep($2) FROM orders WHERE customer_id = $1", [
      anyCustomer(),
      0.6 + Math.random() * 0.8,
    ]);
  }

  /** It forgets to release its connection. */
  async exportInvoice(): Promise<pg.PoolClient> {
    const client = await this.pool.connect();
    await client
      .query("SELECT name, email FROM customers WHERE id = $1", [anyCustomer()])
      .catch(noteError);
    return client;
  }

  close(): void {
    clearInterval(this.timer);
    // The server is stopped next, which ends whatever visit is still under way.
    this.pool.end().catch(noteError);
  }
}
