import type { Settings } from "../../../config/settings";
import type { CheckInfo, Outcome } from "../../../health/types";
import type { Unavailable } from "../../activity-types";
import type { MongoConnection } from "../connection/connection";

export interface MongoCheck extends CheckInfo {
  run(connection: MongoConnection, limits: Settings["health"]): Promise<Outcome>;
}

/** Ten times its limit, a warning becomes a failure. */
export const FAIL_FACTOR = 10;

export const cannotLook = (unseen: Unavailable): Outcome => ({ summary: unseen.why, findings: [], unseen });
