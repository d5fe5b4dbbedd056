import type { RoundTrip } from "../contracts/round-trip";

const MAX_NAMED = 10;

export const ROUND_TRIP_TITLES: Record<RoundTrip["outcome"], string> = {
  restored: "A rollback brings the schema back.",
  differs: "A rollback does not bring the schema back.",
  fails: "A rollback would fail.",
  "no-down": "This plan cannot be rolled back in full.",
  unknown: "Whether a rollback brings the schema back is not known.",
};

const AFTERMATH = { added: "is left behind", removed: "is missing", changed: "is different" };

export function roundTripDetail({ outcome, reason = "", changes }: RoundTrip): string {
  if (outcome === "restored")
    return "The plan and its down migrations were rehearsed without rows. That says nothing of the data.";
  if (outcome !== "differs") return reason;
  const named = changes
    .slice(0, MAX_NAMED)
    .map(({ kind, object, change }) => `${kind} ${object} ${AFTERMATH[change]}`);
  const more = changes.length > MAX_NAMED ? [`and ${changes.length - MAX_NAMED} more`] : [];
  return `After the down migrations, ${[...named, ...more].join("; ")}.`;
}

/** None for a review without a round trip. */
export function roundTripNotes({ roundTrip }: { roundTrip?: RoundTrip | undefined }): string[] {
  return roundTrip ? [`${ROUND_TRIP_TITLES[roundTrip.outcome]} ${roundTripDetail(roundTrip)}`] : [];
}
