import type { Finding } from "../../../../contracts/health";
import { formatDuration, plural } from "../../../../lib/format";
import {
  type Channel,
  channelName,
  readChannels,
  statusStatement,
  stoppedChannel,
} from "../activity/replication";
import { replicasOf, surveyServer } from "../activity/server-reading";
import { type CheckContext, type MysqlCheck, unseenOutcome } from "./check";

function findingOf(channel: Channel, { session, limits }: CheckContext): Finding[] {
  const { lagSeconds, delaySeconds } = channel;
  const object = channelName(channel);
  const look = `${statusStatement(session)};`;
  const stopped = stoppedChannel(channel);
  if (stopped) return [{ ...stopped, fix: `${stopped.fix}\n${look}` }];
  const behindMs = ((lagSeconds ?? 0) - delaySeconds) * 1000;
  if (behindMs < limits.replicationLagMs) return [];
  return [
    {
      severity: behindMs < 10 * limits.replicationLagMs ? "warn" : "fail",
      object,
      message: `It is ${formatDuration(behindMs)} behind${delaySeconds ? ", on top of its configured delay" : ""}.`,
      fix: `-- See whether it applies one large transaction, or waits for a lock:\n${look}`,
    },
  ];
}

export const replicationLag: MysqlCheck = {
  id: "replication-lag",
  title: "Replication lag",
  group: "server",
  async run(context) {
    const { session, sight } = context;
    const channels = await readChannels(session, sight);
    if (!Array.isArray(channels)) return unseenOutcome(channels);
    if (channels.length > 0)
      return {
        summary: "This replica is keeping up.",
        findings: channels.flatMap((channel) => findingOf(channel, context)),
      };
    if (sight.sessions)
      return unseenOutcome({
        ...sight.sessions,
        why: `The user ${sight.account} cannot see whether the server has replicas.`,
      });
    const replicas = replicasOf(await surveyServer(session, sight, channels));
    if (replicas === 0)
      return { summary: "The server is no replica, and none is connected to it.", findings: [] };
    return unseenOutcome({
      why: `The server has ${plural(replicas, "replica")}. Only a replica knows how far behind it is, so add each to the studio as a database.`,
      fix: "",
    });
  },
};
