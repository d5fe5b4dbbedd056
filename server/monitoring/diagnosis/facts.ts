import type {
  Activity,
  PoolerPool,
  ServerDetails,
  ServerReading,
  SessionInfo,
} from "../../../contracts/activity";
import type { Diagnosis, InstanceState, QueryShape } from "../../../contracts/monitoring";

/** What a diagnosis is made from. */
export interface Facts extends Pick<Activity, "behindPooler" | "idleTransactionGuard"> {
  /** Whether a pooler can be advised. */
  poolers: boolean;
  server: (ServerReading & { details: ServerDetails }) | null;
  /** Read only when something looks wrong. */
  sessions: SessionInfo[];
  /** The live ones. */
  instances: InstanceState[];
  /** Those of this database. */
  poolerPools: PoolerPool[];
  /** Of the last five seconds, those in which clients waited at the pooler. */
  poolerQueuedSeconds: number;
  shapes(): QueryShape[];
}

/** A queue in this many of the last five seconds is no passing burst. */
export const LASTING_SECONDS = 3;

export const sumOf = <T>(items: T[], read: (item: T) => number): number =>
  items.reduce((sum, item) => sum + read(item), 0);

export function exhibit(
  label: string,
  text: string | null | undefined,
  isSql = true,
): Diagnosis["exhibits"] {
  return text ? [{ label, text, isSql }] : [];
}
