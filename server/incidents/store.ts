import { randomBytes } from "node:crypto";
import type { Evidence, IncidentSummary } from "../../contracts/incidents";
import type { Shelf } from "../monitoring/history/shelf";

export const INCIDENTS_KEPT_MS = 30 * 86_400_000;
export const MAX_INCIDENTS = 300;

/** The start in UTC, so that ids sort by time, as in 20270105-031207-9f3a1c. */
export const INCIDENT_ID = /^\d{8}-\d{6}-[0-9a-f]{6}$/;

/** A list reads only the summaries, which are small. */
const SUMMARY = "incident-";
const EVIDENCE = "evidence-";

const stampOf = (at: number): string =>
  new Date(at).toISOString().slice(0, 19).replace(/[-:]/g, "").replace("T", "-");

export const newIncidentId = (at: number): string =>
  `${stampOf(at)}-${randomBytes(3).toString("hex")}`;

/** The newest first. */
function idsIn(names: string[], prefixes: string[]): string[] {
  const ids = prefixes.flatMap((prefix) =>
    names.filter((name) => name.startsWith(prefix)).map((name) => name.slice(prefix.length)),
  );
  return [...new Set(ids)].sort().reverse();
}

export function readSummaries(shelf: Shelf, names: string[]): Promise<IncidentSummary[]> {
  const ids = idsIn(names, [SUMMARY]).slice(0, MAX_INCIDENTS);
  return shelf.read(ids.map((id) => SUMMARY + id));
}

export const readSummary = async (shelf: Shelf, id: string): Promise<IncidentSummary | undefined> =>
  (await shelf.read<IncidentSummary>([SUMMARY + id]))[0];

export const readEvidence = async (shelf: Shelf, id: string): Promise<Evidence | undefined> =>
  (await shelf.read<Evidence>([EVIDENCE + id]))[0];

export const writeSummary = (shelf: Shelf, summary: IncidentSummary): Promise<void> =>
  shelf.write(SUMMARY + summary.id, summary);

export const writeEvidence = (shelf: Shelf, id: string, evidence: Evidence): Promise<void> =>
  shelf.write(EVIDENCE + id, evidence);

/** The documents of the records that are too old or too many. */
export function expiredIncidents(names: string[], now: number): string[] {
  const oldest = stampOf(now - INCIDENTS_KEPT_MS);
  return idsIn(names, [SUMMARY, EVIDENCE])
    .filter((id, rank) => rank >= MAX_INCIDENTS || id < oldest)
    .flatMap((id) => [SUMMARY + id, EVIDENCE + id]);
}
