import { serverTotal } from "../../../../lib/pools";
import { readServer } from "../activity/server-reading";
import { type PostgresCheck, percent } from "./check";

const WARN = 0.75;
const FAIL = 0.9;

export const connections: PostgresCheck = {
  id: "connections",
  title: "Connection headroom",
  group: "connections",
  async run(session) {
    const server = (await readServer(session)).here.reading;
    const usable = server.max - server.details.reserved;
    const share = serverTotal(server) / usable;
    const summary = `${serverTotal(server)} of ${usable} connections are in use (${percent(share)}).`;
    if (share < WARN) return { summary, findings: [] };
    const largest = server.details.groups
      .slice(0, 3)
      .map((group) => `${group.application || group.user} holds ${serverTotal(group)}`);
    const fix = `-- Better, shrink the pools or add a pooler. This needs a restart, and more memory:\nALTER SYSTEM SET max_connections = ${2 * server.max};`;
    return {
      summary,
      findings: [
        {
          severity: share < FAIL ? "warn" : "fail",
          object: "max_connections",
          message: `${summary} ${largest.join(", ")}.`,
          fix,
        },
      ],
    };
  },
};
