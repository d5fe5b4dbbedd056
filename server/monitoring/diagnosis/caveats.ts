import type { Unavailable } from "../../../contracts/activity";
import type { ErrorBody } from "../../../contracts/errors";
import type { Caveat, InstanceState } from "../../../contracts/monitoring";
import { formatDuration } from "../../../lib/format";
import { namesOf } from "./facts";

/** After this, one silent instance among others that report is taken to have been shut down. */
const REPLACED_SECONDS = 60;

const TITLES: Record<Caveat["kind"], string> = {
  sessions: "Sessions hidden",
  server: "Server partly hidden",
  pooler: "Pooler hidden",
  application: "Application partly hidden",
  errors: "Some requests fail",
  queue: "Requests waiting",
  recovering: "Recovering",
};

export const caveat = (kind: Caveat["kind"], why: string, fix = ""): Caveat => ({
  kind,
  title: TITLES[kind],
  why,
  fix,
});

export const hiddenSessions = ({ why, fix }: Unavailable): Caveat =>
  caveat("sessions", `Locks and open transactions are not ruled out. ${why}`, fix);

export const failedSource = (kind: Caveat["kind"], { message, why }: ErrorBody): Caveat =>
  caveat(kind, `${message} ${why}`);

export const UNASKED_POOLER = caveat(
  "pooler",
  "Connections pass through a pooler that the studio cannot ask, so a queue there would not show. For PgBouncer, set poolerUrl and directUrl.",
);

export function silentInstances(instances: InstanceState[]): Caveat[] {
  const reporting = new Set(
    instances.filter(({ silentSeconds }) => silentSeconds === null).map((one) => one.application),
  );
  const silent = instances.filter(
    ({ silentSeconds, application }) =>
      silentSeconds !== null && (silentSeconds < REPLACED_SECONDS || !reporting.has(application)),
  );
  if (silent.length === 0) return [];
  const seconds = Math.min(...silent.map(({ silentSeconds }) => silentSeconds ?? 0));
  const why = `An instance of ${namesOf(silent)} has not reported for ${formatDuration(seconds * 1000)}, so its pool is not known.`;
  return [caveat("application", why)];
}

/** A pool that does not tell its queue, or how much of it is busy, could be full unseen. */
export function incompleteInstances(instances: InstanceState[]): Caveat[] {
  const incomplete = instances.filter(
    ({ silentSeconds, unknown = [] }) =>
      silentSeconds === null && (unknown.includes("busy") || unknown.includes("waiting")),
  );
  if (incomplete.length === 0) return [];
  const why = `${namesOf(incomplete)} does not report both its busy connections and its queue, so a full pool may not show.`;
  return [caveat("application", why)];
}
