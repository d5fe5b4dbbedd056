import type { SessionInfo, Unavailable } from "../../contracts/activity";
import type { Database } from "../../contracts/engine";
import type { Snapshot } from "../../contracts/incidents";
import type { MonitorState } from "../../contracts/monitoring";
import { monitorOf } from "../monitoring/monitor";
import type { Trouble } from "./troubles";

const MAX_SESSIONS = 100;
const MAX_HELD = 50;
/** Long enough to get the very list that the diagnosis was made from. */
const SESSIONS_FRESH_MS = 1500;

type Sessions = Pick<Snapshot, "sessions" | "unseen">;

/** How bad this second is. A record keeps the evidence of its worst. */
export function weightOf(database: Database, { point, instances }: MonitorState): number {
  const stalled = monitorOf(database).server.current()?.details.stalled ?? 0;
  const held = instances.reduce((sum, instance) => sum + (instance.held?.length ?? 0), 0);
  return stalled + held + (point.application?.waiting ?? 0) + (point.pooler?.waiting ?? 0);
}

/** The part of the evidence that is known without asking the server. */
export function snapshotOf(trouble: Trouble, state: MonitorState): Omit<Snapshot, keyof Sessions> {
  const held = state.instances.flatMap(({ application, instance, held: own }) =>
    (own ?? []).map((connection) => ({ application, instance, ...connection })),
  );
  return {
    capturedAt: state.point.at,
    diagnoses: trouble.diagnosis ? [trouble.diagnosis] : [],
    error: trouble.error ?? null,
    held: held.sort((a, b) => b.heldMs - a.heldMs).slice(0, MAX_HELD),
  };
}

/** Those that hold a lock come first, so that a cut never takes the root off a tree. */
function mostTelling(sessions: SessionInfo[]): SessionInfo[] {
  const holders = new Set(sessions.flatMap(({ blockedBy }) => blockedBy));
  function rankOf({ id, blockedBy, state }: SessionInfo): number {
    if (holders.has(id)) return 0;
    if (blockedBy.length > 0) return 1;
    return state === "idle" ? 3 : 2;
  }
  return sessions.toSorted((a, b) => rankOf(a) - rankOf(b)).slice(0, MAX_SESSIONS);
}

export const unread = (why: string): Sessions => ({
  sessions: [],
  unseen: [{ why: `The sessions could not be read. ${why}`, fix: "" }],
});

export async function readSessions(database: Database): Promise<Sessions> {
  if (!database.activity) return { sessions: [], unseen: [] };
  const { value, error } = await monitorOf(database).readSessions(database, SESSIONS_FRESH_MS);
  if (error) return unread(error.message);
  const { sessions, limited, unnamedHolders, unavailable } = value;
  const unseen: Unavailable[] = [unavailable, limited, unnamedHolders].flatMap((one) => one ?? []);
  if (sessions.some(({ state, user }) => state === "hidden" && user) && !limited)
    unseen.push({
      why: "What other roles' sessions did was hidden from the studio's role.",
      fix: database.capabilities.monitoring?.grantToSeeAll ?? "",
    });
  if (sessions.length > MAX_SESSIONS)
    unseen.push({ why: `Of ${sessions.length} sessions, ${MAX_SESSIONS} were kept.`, fix: "" });
  return { sessions: mostTelling(sessions), unseen };
}
