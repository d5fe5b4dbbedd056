import type { ApplyJob } from "./jobs";
import type { MonitorState, Sample } from "./monitoring";

export type StudioEvent =
  | { type: "samples"; database: string; samples: Sample[] }
  | { type: "monitor"; database: string; state: MonitorState }
  | { type: "job"; job: ApplyJob }
  /** Somebody's rights have changed. It is for the gate, and reaches no page. */
  | { type: "access" }
  /** A database was added, or the one named was removed. */
  | { type: "databases"; removed?: string; added?: string }
  /** Team mode's state database does not answer, or answers again. */
  | { type: "state"; isDown: boolean }
  | { type: "closing" };
