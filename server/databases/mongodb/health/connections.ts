import { formatCount } from "../../../../lib/format";
import { serverTotal } from "../../../../lib/pools";
import { askAdmin } from "../activity/admin";
import {
  connectionsOf,
  NO_COUNTS,
  SERVER_STATUS,
  type ServerStatus,
} from "../activity/server-status";
import { cannotLook, type MongoCheck } from "./check";

const WARN = 0.75;
const FAIL = 0.9;

const FIX = `// Lower maxPoolSize, or raise net.maxIncomingConnections and the limit on open files. To see who holds them:
db.getSiblingDB("admin").aggregate([{ $currentOp: { allUsers: true, idleConnections: true } }, { $sortByCount: "$appName" }]);`;

export const connections: MongoCheck = {
  id: "connections",
  title: "Connection headroom",
  group: "connections",
  async run(connection) {
    const { reply = {}, refusal } = await askAdmin<ServerStatus>(connection, SERVER_STATUS);
    const counts = connectionsOf(reply);
    if (!counts) return cannotLook(refusal ?? NO_COUNTS);
    const share = serverTotal(counts) / counts.max;
    const summary = `${formatCount(serverTotal(counts))} of ${formatCount(counts.max)} connections are in use (${Math.floor(share * 100)}%).`;
    const severity = share < FAIL ? "warn" : "fail";
    const object = reply.host ?? connection.url.server;
    return {
      summary,
      findings: share < WARN ? [] : [{ severity, object, message: summary, fix: FIX }],
    };
  },
};
