import type {
  PrimaryPosition,
  ReplicaPosition,
  ReplicaStatus,
} from "../../contracts/read-replicas";
import { formatDuration } from "../../lib/format";
import type { PositionHistory } from "./positions";

export type Verdict = Omit<ReplicaStatus, "address">;

export const unusable = (state: Verdict["state"], why: string, fix = ""): Verdict => ({
  state,
  lagMs: null,
  why,
  fix,
});

/** Its place in this primary's log, or else why it has none. */
export function placeAmong(
  followed: ReplicaPosition[],
  primary: PrimaryPosition,
): ReplicaPosition | string {
  if (followed.length === 0) return "It is not a replica: it follows no primary.";
  const place = followed.find(({ id }) => id === primary.id);
  if (!place) return "It follows another primary.";
  if (place.timeline !== undefined && place.timeline !== primary.timeline)
    return `It is on timeline ${place.timeline}, and the primary on ${primary.timeline}.`;
  return place.database === primary.database ? place : "Its URL names another database.";
}

/**
 * At most how old its data is. Both measures are upper bounds that need no agreement between the
 * servers' clocks.
 */
function ageOf(
  place: ReplicaPosition,
  primary: PrimaryPosition,
  history: PositionHistory,
  now: number,
): number {
  if (place.position >= primary.position) return 0;
  const bySamples = now - (history.lastLevelWith(place.position) ?? -Infinity);
  const byLastCommit = primary.now - (place.committedAt ?? -Infinity);
  return Math.max(1, Math.round(Math.min(bySamples, byLastCommit)));
}

export function judge(
  place: ReplicaPosition,
  primary: PrimaryPosition,
  { history, now, maxLagMs }: { history: PositionHistory; now: number; maxLagMs: number },
): Verdict {
  const ageMs = ageOf(place, primary, history, now);
  const isBounded = Number.isFinite(ageMs);
  const lagMs = isBounded ? ageMs : now - (history.firstPast(place.position) ?? now) || null;
  if (!place.isReceiving)
    return { ...unusable("cut-off", "It is not connected to the primary."), lagMs };
  if (ageMs <= maxLagMs) return { state: "fresh", lagMs, why: null, fix: "" };
  const why = isBounded
    ? `It is up to ${formatDuration(ageMs)} behind, and the limit is ${formatDuration(maxLagMs)}.`
    : "It has been behind for as long as the studio has watched it.";
  return { ...unusable("behind", why), lagMs };
}
