import type { HealthCheck } from "../../../health/types";
import type { MongoConnections } from "../pools";
export const createHealthChecks = (_pools: MongoConnections): HealthCheck[] => [];
