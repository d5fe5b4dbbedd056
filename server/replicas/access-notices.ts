import { sql } from "drizzle-orm";
import { log } from "../base/log";
import type { Studio } from "../runtime/studio";
import { type StateDb, stateError } from "../state/state";
import type { Presence } from "./presence";

/**
 * Plain, since the commands that change people have no STUDIO_SECRET. A forged notice only causes a
 * check.
 */
export const ACCESS_CHANNEL = "studio_team_access";

const GATHER_MS = 100;

export async function sendAccessNotice(db: StateDb): Promise<void> {
  await db
    .execute(sql`SELECT pg_notify(${ACCESS_CHANNEL}, '')`)
    .catch((error: unknown) =>
      log.warn(`Other replicas will see this change late: ${stateError(error).body.why}`),
    );
}

export function followAccessNotices({ events }: Studio, presence: Presence): void {
  let isDue = false;
  function recheck(): void {
    if (isDue) return;
    isDue = true;
    setTimeout(() => {
      isDue = false;
      events.publish({ type: "access" });
    }, GATHER_MS).unref();
  }
  presence.on("notification", (channel) => channel === ACCESS_CHANNEL && recheck());
  presence.on("connected", recheck);
}
