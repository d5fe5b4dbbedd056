import { RANGE_NAMES } from "../../lib/time-ranges";
import { announce } from "../monitoring/alerts/webhook";
import { keeperOf } from "../monitoring/history/keeper";
import { monitorOf } from "../monitoring/monitor";
import type { Studio } from "../runtime/studio";
import type { HistoryStore } from "../state/history-store";

export interface History {
  /** Loads what earlier leaders stored. */
  restore(): Promise<void>;
  /** Stores what has changed since. */
  save(): Promise<void>;
  /** Stores the incidents, the load and the top statements, which the sampler otherwise does. */
  flush(): Promise<void>;
}

/** Keeps the timeline and the alerts in the state database, for the next leader. */
export function keepHistory(studio: Studio, store: HistoryStore): History {
  const savedUpTo = new Map<string, number>();
  const savedAlerts = new Map<string, Set<string>>();
  return {
    async restore() {
      for (const database of studio.databases.all()) {
        const { name } = database.settings;
        const monitor = monitorOf(database);
        await keeperOf(studio, database)?.restore();
        const [points, alerts] = await Promise.all([store.points(name), store.alerts(name)]);
        for (const { range, point } of points) monitor.restorePoint(range, point);
        if (!savedUpTo.has(name)) savedUpTo.set(name, studio.clock.now());
        savedAlerts.set(name, new Set(alerts.map((alert) => JSON.stringify(alert))));
        // Their notices died in the last leader's queue.
        for (const alert of monitor.alerts.restore(alerts, studio.clock.now()))
          if (alert.delivery?.state === "sending") announce(studio, alert);
      }
    },
    async flush() {
      await Promise.all(studio.databases.all().map((one) => keeperOf(studio, one)?.flush()));
    },
    async save() {
      for (const database of studio.databases.all()) {
        const { name } = database.settings;
        const monitor = monitorOf(database);
        const alerts = monitor.alerts.history.map((alert) => ({
          alert,
          text: JSON.stringify(alert),
        }));
        const changed = alerts.filter(({ text }) => !savedAlerts.get(name)?.has(text));
        await store.saveAlerts(changed.map(({ alert }) => alert));
        savedAlerts.set(name, new Set(alerts.map(({ text }) => text)));

        const from = savedUpTo.get(name) ?? 0;
        const to = monitor.state?.point.at ?? 0;
        if (to <= from) continue;
        await store.savePoints(
          name,
          RANGE_NAMES.flatMap((range) =>
            monitor.pointsSince(range, from).map((point) => ({ range, point })),
          ),
        );
        savedUpTo.set(name, to);
      }
    },
  };
}
