import type { Activity, MonitoringCapabilities } from "../../../../contracts/activity";
import { isStudioError } from "../../../base/errors";
import type { MongoConnections } from "../pools";
import { killOperation, readSessions } from "./operations";
import { type Reading, readServer } from "./server-reading";

export const MONITORING: MonitoringCapabilities = {
  lists: "operation",
  poolers: false,
  statementStatistics: false,
  instrumenting: {
    code: "const client = instrument(new MongoClient(url));",
    note: "Call it before the client connects",
  },
};

export function createActivity({ main, watch, sample }: MongoConnections): Activity {
  return {
    readPool: () => watch.read(main),
    readPoolMetrics: () => watch.metrics(),
    readServer: (round) => {
      const read = (): Promise<Reading> => readServer(main, watch);
      // The database that was reading for the others may have been removed meanwhile.
      return sample
        .get(round, read)
        .catch((error: unknown) =>
          isStudioError(error, "cancelled") ? read() : Promise.reject(error),
        );
    },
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
