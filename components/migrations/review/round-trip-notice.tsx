import type { ReactNode } from "react";
import type { RoundTrip } from "@/contracts/round-trip";
import { ROUND_TRIP_TITLES, roundTripDetail } from "@/lib/round-trip";
import type { Tone } from "../../ui/badge";
import { Notice } from "../../ui/states";

const TONES: Record<RoundTrip["outcome"], Tone> = {
  restored: "ok",
  differs: "warn",
  fails: "warn",
  "no-down": "neutral",
  unknown: "neutral",
};

export function RoundTripNotice({ roundTrip }: { roundTrip: RoundTrip }): ReactNode {
  return (
    <Notice tone={TONES[roundTrip.outcome]} title={ROUND_TRIP_TITLES[roundTrip.outcome]}>
      {roundTripDetail(roundTrip)}
    </Notice>
  );
}
