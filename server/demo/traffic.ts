import type { Database } from "../../contracts/engine";
import { noteError, type ShopApi } from "./shop-api";

/** Out of step with the sampler, which would otherwise always catch a visit at the same point. */
const TICK_MS = 430;
const WAVE_MS = 40_000;
const MAX_QUEUE = 20;

/** Sends customers to the demo's application, in slow waves. Returns the function that stops it. */
export function startTraffic(database: Database, apis: ShopApi[]): () => void {
  const timer = setInterval(() => {
    for (const api of apis.filter(({ pool }) => pool.waitingCount < MAX_QUEUE)) {
      const wave = 0.6 + 0.4 * Math.sin((2 * Math.PI * Date.now()) / WAVE_MS + api.size);
      const visits = Math.round((0.3 + 0.7 * Math.random()) * wave * api.size * 0.7);
      for (let visit = 0; visit < visits; visit++)
        setTimeout(() => api.showAccount().catch(noteError), Math.random() * TICK_MS).unref();
      if (Math.random() < 0.05) api.showCatalogue().catch(noteError);
    }
    // Some reads go through the studio's own pool, so that its chart has something to show too.
    if (Math.random() < 0.3) {
      database.rows
        .readPage(
          { schema: "public", table: "products" },
          { sort: [], filters: [], search: "", limit: 10 },
        )
        .catch(noteError);
    }
  }, TICK_MS);
  return () => clearInterval(timer);
}
