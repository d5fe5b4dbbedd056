import type { Outcome } from "../../../../contracts/health";
import { adminCommand, askAdmin } from "../activity/admin";
import type { ReplicaSetStatus } from "../activity/replica-set";
import type { MongoConnection } from "../connection/connection";
import { cannotLook } from "./check";

/**
 * Any user may ask whether there is a replica set, so a standalone server is never reported as a
 * missing privilege.
 */
export async function judgeMembers(
  connection: MongoConnection,
  judge: (status: ReplicaSetStatus) => Outcome | Promise<Outcome>,
): Promise<Outcome> {
  const { setName, msg } = await adminCommand<{ setName?: string; msg?: string }>(connection, {
    hello: 1,
  });
  if (msg === "isdbgrid")
    return cannotLook({
      why: "A mongos does not show its shards' members. Connect to a shard to check it.",
      fix: "",
    });
  if (!setName) return { summary: "The server is not in a replica set.", findings: [] };
  const { reply, refusal } = await askAdmin<ReplicaSetStatus>(connection, { replSetGetStatus: 1 });
  return reply ? judge(reply) : cannotLook(refusal);
}
