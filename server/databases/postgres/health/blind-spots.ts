// Server settings under which the statistics views answer, but with nothing in them.

import type { Unavailable } from "../../../../contracts/activity";
import type { Session } from "../connection/session";

const turnOn = (setting: string): string =>
  `ALTER SYSTEM SET ${setting} = on;\nSELECT pg_reload_conf();`;

export async function countsAreOff(session: Session): Promise<Unavailable | null> {
  if ((await session.value("SHOW track_counts")) === "on") return null;
  return {
    why: "The server counts no reads or writes, because track_counts is off.",
    fix: turnOn("track_counts"),
  };
}

export async function writesAreUncounted(session: Session): Promise<Unavailable | null> {
  if ((await session.value("SELECT pg_is_in_recovery()")) === "f") return countsAreOff(session);
  return {
    why: "A standby does not count changed or dead rows. Run this check on the primary.",
    fix: "",
  };
}

export async function activitiesAreOff(session: Session): Promise<Unavailable | null> {
  const untracked = await session.value(
    "SELECT 1 FROM pg_stat_activity WHERE datname = current_database() AND state = 'disabled' LIMIT 1",
  );
  if (untracked === null) return null;
  return {
    why: "Some sessions do not say what they are doing, because track_activities is off for them.",
    fix: `-- Also reset it wherever a role or a database sets it.\n${turnOn("track_activities")}`,
  };
}
