import type { Clock } from "../../../contracts/clock";
import type { Alert } from "../../../contracts/monitoring";
import type { StatePart } from "../../../contracts/state";
import { formatDuration } from "../../../lib/format";
import { fetchFailure } from "../../base/fetch-failure";
import { log } from "../../base/log";
import type { Studio } from "../../runtime/studio";

const TIMEOUT_MS = 5000;
const RETRY_DELAYS_MS = [1000, 4000, 15_000, 60_000, 120_000];
const MAX_RETRY_AFTER_MS = 120_000;
const MAX_QUEUED = 200;

/**
 * One at a time, so that a recovery never overtakes its alert. By URL, so that a webhook that is
 * down holds up no other.
 */
const QUEUES: StatePart<Map<string, { tail: Promise<void>; length: number }>> = {
  name: "webhook queues",
  create: () => new Map(),
};

/** Slack reads these three as markup, and a name could otherwise ping a whole channel. */
function escapeForSlack(text: string): string {
  return text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
}

interface Failure {
  problem: string;
  /** Null when trying again will not help. */
  retryAfterMs: number | null;
}

/** Posts once. Null when it was accepted. */
export async function postToWebhook(
  url: string,
  text: string,
  details: object = {},
): Promise<Failure | null> {
  try {
    const response = await fetch(url, {
      method: "POST",
      headers: { "Content-Type": "application/json" },
      body: JSON.stringify({ text: escapeForSlack(text), mrkdwn: false, ...details }),
      redirect: "manual",
      signal: AbortSignal.timeout(TIMEOUT_MS),
    });
    await response.body?.cancel();
    if (response.ok) return null;
    const mayPass = response.status >= 500 || [408, 429].includes(response.status);
    const askedMs = Math.min(
      Number(response.headers.get("retry-after")) * 1000 || 0,
      MAX_RETRY_AFTER_MS,
    );
    return {
      problem: `It answered with status ${response.status}.`,
      retryAfterMs: mayPass ? askedMs : null,
    };
  } catch (error) {
    return { problem: fetchFailure(error), retryAfterMs: 0 };
  }
}

type Delivery = NonNullable<Alert["delivery"]>;

async function deliver(
  url: string,
  text: string,
  details: object,
  delivery: Delivery,
  clock: Clock,
): Promise<void> {
  for (const delayMs of [...RETRY_DELAYS_MS, undefined]) {
    const failure = await postToWebhook(url, text, details);
    delivery.problem = failure?.problem ?? null;
    if (!failure || failure.retryAfterMs === null || delayMs === undefined) break;
    const pauseMs = Math.max(delayMs, failure.retryAfterMs);
    // Unlike a sleep, this does not keep a stopped studio alive.
    await new Promise<void>((resolve) => clock.after(pauseMs, resolve));
  }
  delivery.state = delivery.problem ? "failed" : "sent";
  if (delivery.problem) log.error(`The webhook did not take a notice. ${delivery.problem}`);
}

/** Queues a notice. What it gives back follows the delivery. */
export function notify(
  { state, clock }: Studio,
  url: string,
  text: string,
  details: object,
): Delivery {
  const queues = state.get(QUEUES);
  const queue = queues.get(url) ?? { tail: Promise.resolve(), length: 0 };
  queues.set(url, queue);
  if (queue.length >= MAX_QUEUED)
    return { state: "failed", problem: `${MAX_QUEUED} notices are waiting already.` };
  const delivery: Delivery = { state: "sending", problem: null };
  queue.length++;
  queue.tail = queue.tail
    .then(() => deliver(url, text, details, delivery, clock))
    .finally(() => queue.length--);
  return delivery;
}

/** The database's own, or else the project's. */
export function webhookFor(studio: Studio, database: string | undefined): string | undefined {
  const own = studio.databases.find(database ?? "")?.settings.alerts?.webhookUrl;
  return own ?? studio.project.alerts.webhookUrl;
}

/** Tells the log, and the webhook if there is one, that an alert has fired or recovered. */
export function announce(studio: Studio, alert: Alert): void {
  const webhookUrl = webhookFor(studio, alert.database);
  const { delivery: _, ...facts } = alert;
  const { database, title, summary, since, resolvedAt } = facts;
  const news =
    resolvedAt === null
      ? `Alert on ${database}: ${title}. ${summary}`
      : `Recovered on ${database}: ${title}. It lasted ${formatDuration(resolvedAt - since)}.`;
  const text = alert.incidentUrl ? `${news} ${alert.incidentUrl}` : news;
  log[resolvedAt === null ? "warn" : "info"](text);
  if (webhookUrl)
    alert.delivery = notify(studio, webhookUrl, text, {
      alert: { ...facts, state: resolvedAt === null ? "firing" : "resolved" },
    });
}
