import type { Activity, MonitoringCapabilities } from "../../../../contracts/activity";
import type { MongoConnections } from "../pools";
import { killOperation, readSessions } from "./operations";
import { readServer } from "./server-reading";

export const MONITORING: MonitoringCapabilities = {
  lists: "operation",
  poolers: false,
  statementStatistics: false,
  instrumenting: {
    code: "const client = instrument(new MongoClient(url));",
    note: "Call it before the client connects",
  },
};

export function createActivity({ main, watch }: MongoConnections): Activity {
  return {
    readPool: () => watch.read(),
    readPoolMetrics: () => watch.metrics(),
    readServer: () => readServer(main, watch),
    readSessions: () => readSessions(main),
    stopSession: (request) => killOperation(main, request),
    behindPooler: false,
    readPooler: undefined,
    readStatements: async () => ({
      why: "The studio reads no totals by command from MongoDB.",
      fix: "",
    }),
    readStatementTexts: async () => new Map(),
    idleTransactionGuard: undefined,
  };
}
