import type { Unavailable } from "../../../../contracts/activity";
import type { CheckInfo, Outcome } from "../../../../contracts/health";
import type { Settings } from "../../../../contracts/settings";
import type { MongoConnection } from "../connection/connection";

export interface MongoCheck extends CheckInfo {
  run(connection: MongoConnection, limits: Settings["health"]): Promise<Outcome>;
}

/** A warning becomes a failure at ten times its limit. */
export const FAIL_FACTOR = 10;

export const cannotLook = (unseen: Unavailable): Outcome => ({
  summary: unseen.why,
  findings: [],
  unseen,
});
