import type {
  Activity,
  MonitoringCapabilities,
  PoolerPool,
  ServerDetails,
  ServerReading,
  SessionInfo,
  Unavailable,
} from "../../../contracts/activity";
import type { ErrorBody } from "../../../contracts/errors";
import type { Finding } from "../../../contracts/health";
import type { Caveat, Diagnosis, InstanceState, QueryShape } from "../../../contracts/monitoring";

/** A diagnosis before it has been weighed against the others. */
export type Suspect = Omit<Diagnosis, "key" | "effects">;

/** A suspect that keeps connections from others. */
export interface Holder {
  suspect: Suspect;
  connections: number;
  /** It holds enough of a full pool to be why requests wait. */
  explainsQueue: boolean;
}

/** What the applications did in one second. `errors` includes `connectErrors`. */
export type Traffic = Record<"queries" | "errors" | "connectErrors" | "timeouts", number>;

/** What a diagnosis is made from. */
export interface Facts extends Pick<Activity, "behindPooler" | "idleTransactionGuard"> {
  /** Whether a pooler can be advised. */
  poolers: boolean;
  server: (ServerReading & { details: ServerDetails }) | null;
  serverError: ErrorBody | null;
  /** Read only when something looks wrong. */
  sessions: SessionInfo[];
  /** What the engine calls them. */
  lists?: MonitoringCapabilities["lists"];
  /** Why a lock's holder may be unknown. */
  unnamedHolders?: Unavailable | undefined;
  /** What is hidden or doubtful. With any of these, no larger pool is advised. */
  caveats: Caveat[];
  /** The live ones. */
  instances: InstanceState[];
  /** Those of every database. */
  poolerPools: PoolerPool[];
  poolerError: ErrorBody | null;
  /** Of the last five seconds, those in which clients waited at the pooler. */
  poolerQueuedSeconds: number;
  /** The last seconds, oldest first, back to the end of the last fault that explained them. */
  traffic: Traffic[];
  replicationFaults: Finding[];
  /** A cause has just gone, and the queue that it built is still draining. */
  isDraining: boolean;
  /** The server has just come back, and its clients are still reconnecting. */
  isRecovering: boolean;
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

export const namesOf = (instances: InstanceState[]): string =>
  [...new Set(instances.map(({ application }) => application))].slice(0, 3).join(", ");
