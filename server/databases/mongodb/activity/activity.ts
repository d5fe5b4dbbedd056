import type { Activity } from "../../activity-types";
import type { MongoConnection } from "../connection/connection";
import type { MongoConnections } from "../pools";
export type PoolWatch = object;
export const watchPool = (_connection: MongoConnection): PoolWatch => ({});
export const createActivity = (_pools: MongoConnections): Activity => ({}) as Activity;
