import type { ErrorBody } from "../../contracts/errors";
import type { Alert } from "../../contracts/monitoring";
import type { Team } from "../../contracts/team";
import { formatDuration } from "../../lib/format";
import { log } from "../base/log";
import { Alerts } from "../monitoring/alerts/alerts";
import { notify } from "../monitoring/alerts/webhook";
import { Probe } from "../monitoring/probe";
import type { Studio } from "../runtime/studio";

const INTERVAL_MS = 2000;
const TITLE = "The studio's state database cannot be reached";
const SUMMARY =
  "Nobody can sign in, read or change anything until it is back. Your own databases are still watched, and their alerts are still sent.";

function announce(studio: Studio, { delivery: _, ...alert }: Alert): void {
  const { since, resolvedAt } = alert;
  const { webhookUrl } = studio.project.alerts;
  const text =
    resolvedAt === null
      ? `Alert: ${TITLE}. ${SUMMARY}`
      : `Recovered: ${TITLE}. It lasted ${formatDuration(resolvedAt - since)}.`;
  const state = resolvedAt === null ? "firing" : "resolved";
  if (webhookUrl) notify(studio, webhookUrl, text, { alert: { ...alert, state } });
}

/**
 * Tells the log and the open pages at once when the state database stops answering, and the webhook
 * if that lasts. Its alert cannot be stored, so the replica that raised it also ends it.
 */
export function watchState(studio: Studio, team: Team): void {
  const probe = new Probe<void>(studio.clock);
  const alerts = new Alerts("");
  let wasDown = false;

  function report(error: ErrorBody | null): void {
    const isDown = error !== null;
    if (error && !wasDown) log.error(`${TITLE}. ${error.why}`);
    if (!isDown && wasDown) log.info("The studio's state database answers again.");
    if (isDown || wasDown) studio.events.publish({ type: "state", isDown });
    wasDown = isDown;

    const speaks = studio.replicas?.leads() !== false || alerts.firing().length > 0;
    const fault = isDown && speaks ? { title: TITLE, summary: SUMMARY } : null;
    const verdicts = new Map([["state-unreachable", fault]]);
    for (const alert of alerts.judge(verdicts, studio.clock.now(), studio.project.alerts))
      announce(studio, alert);
  }

  const timer = studio.clock.every(INTERVAL_MS, () => {
    // A ping that hangs is reported without waiting for it.
    if (probe.failure()) report(probe.failure());
    void probe.ask(0, () => team.ping()).then(({ error }) => error || report(null));
  });
  studio.events.subscribe((event) => event.type === "closing" && timer.cancel());
  studio.cleanups.push(async () => timer.cancel());
}
