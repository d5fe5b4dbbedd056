import type { Finding } from "../../../../contracts/health";
import { formatDuration, plural } from "../../../../lib/format";
import { askAdmin } from "../activity/admin";
import { lagsOf, unreachableMembers } from "../activity/replica-set";
import { cannotLook, FAIL_FACTOR, type MongoCheck } from "./check";
import { judgeMembers } from "./members";

interface Configuration {
  /** `slaveDelay` is the name before MongoDB 5.0. */
  config: { members: { host: string; secondaryDelaySecs?: number; slaveDelay?: number }[] };
}

export const replicationLag: MongoCheck = {
  id: "replication-lag",
  title: "Replication lag",
  group: "server",
  run: (connection, { replicationLagMs }) =>
    judgeMembers(connection, async (status) => {
      if (!status.members.some(({ stateStr }) => stateStr === "PRIMARY"))
        return cannotLook({ why: "There is no primary to measure against.", fix: "" });
      const lags = [...lagsOf(status)];
      const { reply } = await askAdmin<Configuration>(connection, { replSetGetConfig: 1 });
      const findings = lags.flatMap(([name, seconds]): Finding | [] => {
        const member = reply?.config.members.find(({ host }) => host === name);
        const delay = Number(member?.secondaryDelaySecs ?? member?.slaveDelay ?? 0);
        const behindMs = (seconds - delay) * 1000;
        if (behindMs < replicationLagMs) return [];
        return {
          severity: behindMs >= FAIL_FACTOR * replicationLagMs ? "fail" : "warn",
          object: name,
          message: `It is ${formatDuration(behindMs)} behind the primary${delay ? ", beyond its configured delay" : ""}.`,
          fix: "// Check its disk, its load and the network to it.\nrs.printSecondaryReplicationInfo();",
        };
      });
      const summary = lags.length
        ? `${plural(lags.length, "secondary is", "secondaries are")} keeping up.`
        : "There are no secondaries.";
      return { summary, findings: [...unreachableMembers(status), ...findings] };
    }),
};
