import type {
  Activity,
  MonitoringCapabilities,
  PoolerPool,
  ServerDetails,
  ServerReading,
  SessionInfo,
  Unavailable,
} from "../../../contracts/activity";
import type { Diagnosis, InstanceState, QueryShape } from "../../../contracts/monitoring";

/** A diagnosis before it has been weighed against the others. */
export type Suspect = Omit<Diagnosis, "key" | "effects">;

/** What a diagnosis is made from. */
export interface Facts extends Pick<Activity, "behindPooler" | "idleTransactionGuard"> {
  /** Whether a pooler can be advised. */
  poolers: boolean;
  server: (ServerReading & { details: ServerDetails }) | null;
  /** Read only when something looks wrong. */
  sessions: SessionInfo[];
  /** What the engine calls them. */
  lists?: MonitoringCapabilities["lists"];
  /** Why `sessions` may not be all of them, and why a lock's holder may be unknown. */
  hiddenSessions?: Unavailable | undefined;
  unnamedHolders?: Unavailable | undefined;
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
