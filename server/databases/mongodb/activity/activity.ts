import type { Activity, MonitoringCapabilities } from "../../../../contracts/activity";
import { isStudioError } from "../../../base/errors";
import type { MongoConnections } from "../pools";
import { loadOf } from "./load";
import { killOperation, readSessions } from "./operations";
import { type Reading, readServer } from "./server-reading";

export const MONITORING: MonitoringCapabilities = {
  lists: "operation",
  poolers: false,
  statementStatistics: true,
  instrumenting: {
    code: "const client = instrument(new MongoClient(url));\n// Or, with Mongoose:\ninstrument(mongoose);",
    note: "Call it once, when your application starts",
  },
};

export function createActivity({
  main,
  monitor,
  profile,
  watch,
  sample,
}: MongoConnections): Activity {
  return {
    readPool: () => watch.read(main),
    readPoolMetrics: () => watch.metrics(),
    readServer: async (round) => {
      const read = (): Promise<Reading> => readServer(monitor);
      // The database that was reading for the others may have been removed meanwhile.
      const { running, ...reading } = await sample
        .get(round, read)
        .catch((error: unknown) =>
          isStudioError(error, "cancelled") ? read() : Promise.reject(error),
        );
      const load = running && loadOf(monitor, running);
      return { ...reading, details: { ...reading.details, load } };
    },
    readSessions: () => readSessions(monitor),
    stopSession: (request) => killOperation(monitor, request),
    behindPooler: false,
    readPooler: undefined,
    readStatements: () => profile.read(),
    readStatementTexts: async (ids) => profile.textsOf(ids),
    idleTransactionGuard: undefined,
  };
}
