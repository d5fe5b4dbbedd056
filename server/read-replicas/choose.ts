import type { Database, EngineDatabase } from "../../contracts/engine";
import type { ReplicaStatus, ServedBy } from "../../contracts/read-replicas";
import type { Studio } from "../runtime/studio";
import { msSinceWrite } from "./last-writes";
import { watchOf } from "./watch";

/**
 * A replica is used only if its data is this much newer than the last write. That also covers a
 * commit that is flushed late, and a job whose end is noted late.
 */
const AFTER_WRITE_MS = 5000;
/** So that trying again does not meet the same fate. */
const AFTER_BREAK_MS = 60_000;

const RECENT_WRITE = "The database was changed through the studio a moment ago.";

export type Route =
  | { replica: EngineDatabase; servedBy: Extract<ServedBy, { server: "replica" }> }
  | { replica?: undefined; servedBy: ServedBy };

export const toPrimary = (why: string): Route => ({ servedBy: { server: "primary", why } });

export interface Wish {
  /** The caller asks for the primary. */
  primary?: boolean | undefined;
  /** The user's own query, if the read is one. */
  sql?: string | undefined;
}

function objectionTo(
  { lagMs, why }: ReplicaStatus,
  read: { sinceWriteMs: number; sinceBreakMs: number; isRestricted: boolean },
): string | null {
  if (why || lagMs === null) return why;
  if (read.sinceWriteMs <= lagMs + AFTER_WRITE_MS)
    return "It may lack a change that was made through the studio.";
  // What a restricted login may read was checked on the primary.
  if (read.isRestricted && lagMs > 0) return "It may lack a change to your role's privileges.";
  return read.sinceBreakMs < AFTER_BREAK_MS ? "It broke off an export a moment ago." : null;
}

/** `reader` is the database itself, or the same one under a restricted login. */
export async function chooseRoute(
  studio: Studio,
  database: Database,
  reader: Database,
  wish: Wish,
): Promise<Route> {
  if (wish.primary) return toPrimary("The primary was asked for.");
  if (wish.sql && database.replication?.isAboutServer(wish.sql))
    return toPrimary("The query asks about the server itself.");
  const sinceWriteMs = await msSinceWrite(studio, database);
  if (sinceWriteMs <= AFTER_WRITE_MS) return toPrimary(RECENT_WRITE);

  const watch = watchOf(database);
  const replicas = reader.readReplicas();
  const routes: Route[] = [];
  const objections: string[] = [];
  for (const [index, status] of (await watch.read(database)).entries()) {
    const { address, lagMs } = status;
    const replica = replicas[index];
    const objection = objectionTo(status, {
      sinceWriteMs,
      sinceBreakMs: studio.clock.now() - (watchOf(reader).brokeOffAt.get(address) ?? -Infinity),
      isRestricted: reader !== database,
    });
    if (objection || !replica || lagMs === null) objections.push(`${address}: ${objection}`);
    else routes.push({ replica, servedBy: { server: "replica", address, lagMs } });
  }
  return (
    routes[watch.turn++ % routes.length] ??
    toPrimary(`No replica can be used. ${objections.join(" ")}`)
  );
}
