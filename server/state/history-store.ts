import { and, desc, eq, lt, or, sql } from "drizzle-orm";
import type { Alert, Point } from "../../contracts/monitoring";
import { RANGE_NAMES, RANGES, type Range } from "../../lib/time-ranges";
import { KEPT_ALERTS } from "../monitoring/alerts/alerts";
import { alerts, metricPoints as points } from "./schema";
import { explained, type StateDb } from "./state";

const ALERTS_KEPT_MS = 30 * 86_400_000;

interface StoredPoint {
  range: Range;
  point: Point;
}

export interface HistoryStore {
  /** The oldest first. */
  points(database: string): Promise<StoredPoint[]>;
  savePoints(database: string, points: StoredPoint[]): Promise<void>;
  /** The alerts that are firing, and the most recent of the others. */
  alerts(database: string): Promise<Alert[]>;
  saveAlerts(alerts: Alert[]): Promise<void>;
  /** Drops the points that have left their window, and alerts that are long over. */
  prune(now: number): Promise<void>;
}

export function createHistoryStore(db: StateDb): HistoryStore {
  return explained<HistoryStore>({
    points: async (database) =>
      db
        .select({ range: points.range, point: points.point })
        .from(points)
        .where(eq(points.database, database))
        .orderBy(points.at),
    async savePoints(database, stored) {
      if (stored.length === 0) return;
      await db
        .insert(points)
        .values(
          stored.map(({ range, point }) => ({ database, range, at: new Date(point.at), point })),
        )
        .onConflictDoUpdate({
          target: [points.database, points.range, points.at],
          set: { point: sql`excluded.point` },
        });
    },
    async alerts(database) {
      const rows = await db
        .select()
        .from(alerts)
        .where(eq(alerts.database, database))
        // Nulls come first.
        .orderBy(desc(alerts.resolvedAt))
        .limit(KEPT_ALERTS);
      return rows.map(({ alert }) => JSON.parse(alert) as Alert);
    },
    async saveAlerts(changed) {
      if (changed.length === 0) return;
      const rows = changed.map((alert) => ({
        id: alert.id,
        database: alert.database,
        resolvedAt: alert.resolvedAt === null ? null : new Date(alert.resolvedAt),
        alert: JSON.stringify(alert),
      }));
      await db
        .insert(alerts)
        .values(rows)
        .onConflictDoUpdate({
          target: alerts.id,
          set: { resolvedAt: sql`excluded.resolved_at`, alert: sql`excluded.alert` },
        });
    },
    async prune(now) {
      const expired = RANGE_NAMES.map((range) =>
        and(
          eq(points.range, range),
          lt(points.at, new Date(now - RANGES[range].spanMs - RANGES[range].stepMs)),
        ),
      );
      await db.delete(points).where(or(...expired));
      await db.delete(alerts).where(lt(alerts.resolvedAt, new Date(now - ALERTS_KEPT_MS)));
    },
  });
}
