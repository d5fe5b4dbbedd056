import { Long } from "mongodb";
import { type Responder, unauthorized } from "./mongo-proxy";

export const member = (name: string, stateStr: string, behindSeconds = 0, others = {}) => ({
  name,
  health: 1,
  state: { PRIMARY: 1, SECONDARY: 2, RECOVERING: 3, ARBITER: 7 }[stateStr] ?? 8,
  stateStr,
  optimeDate: new Date(Date.UTC(2026, 0, 1) - behindSeconds * 1000),
  ...others,
});

/**
 * The administrative commands that jongodb lacks, in the reply shapes of MongoDB's manual. A test
 * changes what they say through the returned state.
 */
export function adminServer() {
  const state = {
    connections: {
      current: 12,
      available: 88,
      totalCreated: 40,
      active: 6,
      awaitingTopologyChanges: 2,
    },
    queued: 0,
    operations: [],
    /** Empty for a server that is in no replica set. */
    members: [],
    /**
     * Commands that the user lacks the privilege for. It can still list and kill operations marked
     * `own`.
     */
    forbidden: [] as string[],
    start(opid: number | string, ns: string, seconds: number, others = {}) {
      const [$db, find] = ns.split(".");
      const command = { find, filter: { email: "ada@example.com" }, lsid: { id: 1 }, $db };
      const client = {
        client: "127.0.0.1:50312",
        appName: "shop",
        effectiveUsers: [{ user: "app", db: "admin" }],
      };
      const began = Date.now() - seconds * 1000;
      state.operations.push({
        opid,
        ns,
        began,
        op: "query",
        command,
        planSummary: "COLLSCAN",
        ...client,
        ...others,
      });
    },
  };
  let readings = 0;

  function serverStatus() {
    const total = (step: number) => Long.fromNumber(step * readings);
    readings++;
    return {
      host: "db1:27017",
      version: "8.0.4",
      process: "mongod",
      pid: Long.fromNumber(7),
      connections: state.connections,
      globalLock: { currentQueue: { total: state.queued, readers: state.queued, writers: 0 } },
      opcounters: {
        insert: total(9),
        query: total(40),
        update: total(5),
        delete: total(1),
        command: total(14),
      },
      opLatencies: {
        reads: { latency: total(48_000), ops: total(40) },
        writes: { latency: total(60_000), ops: total(15) },
      },
      transactions: { totalCommitted: total(3), totalAborted: total(0) },
      repl: state.members.length ? { setName: "rs0" } : undefined,
    };
  }

  const report = ({ began, own: _, ...operation }) => ({
    type: "op",
    active: true,
    currentOpTime: new Date().toISOString(),
    secs_running: Long.fromNumber(Math.floor((Date.now() - began) / 1000)),
    microsecs_running: Long.fromNumber((Date.now() - began) * 1000),
    waitingForLock: false,
    ...operation,
  });

  const answers = {
    serverStatus,
    currentOp: ({ $ownOps }) => ({
      inprog: state.operations.filter(({ own }) => own || !$ownOps).map(report),
    }),
    killOp({ op }) {
      state.operations = state.operations.filter(({ opid }) => opid !== op);
      return { info: "attempting to kill op" };
    },
    // Only the studio's own hello has maxTimeMS. The driver's must reach the real server.
    hello({ maxTimeMS }) {
      if (!maxTimeMS) return undefined;
      return { isWritablePrimary: true, setName: state.members.length ? "rs0" : undefined };
    },
    replSetGetStatus: () => ({
      set: "rs0",
      myState: 1,
      members: state.members.map(({ delay: _, ...one }) => one),
    }),
    replSetGetConfig() {
      const members = state.members.map(({ name, delay = 0 }) => ({
        host: name,
        secondaryDelaySecs: Long.fromNumber(delay),
      }));
      return { config: { _id: "rs0", members } };
    },
  };

  const responder: Responder = async (exchange) => {
    const { command } = exchange;
    const [verb] = Object.keys(command);
    const isOwn =
      command.$ownOps || state.operations.some(({ opid, own }) => own && opid === command.op);
    if (state.forbidden.includes(verb) && !isOwn) return unauthorized(exchange);
    return answers[verb]?.(command);
  };
  return Object.assign(state, { responder });
}
