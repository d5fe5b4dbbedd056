import type { Finding } from "../../../../contracts/health";
import { plural } from "../../../../lib/format";
import { type Member, unreachableMembers } from "../activity/replica-set";
import type { MongoCheck } from "./check";
import { judgeMembers } from "./members";

const SETTLED = ["PRIMARY", "SECONDARY", "ARBITER"];

function faultOf({ name, health, stateStr }: Member): Finding | undefined {
  if (health === 0 || SETTLED.includes(stateStr)) return undefined;
  return {
    severity: "warn",
    object: name,
    message: `It is in the state ${stateStr}, and serves no reads.`,
    fix: "// If that lasts, read its log: it may have fallen off the oplog, and need a resync.\nrs.status();",
  };
}

export const replicaSet: MongoCheck = {
  id: "replica-set",
  title: "Replica set",
  group: "server",
  run: (connection) =>
    judgeMembers(connection, ({ set, members }) => {
      const findings: Finding[] = [
        ...unreachableMembers({ set, members }),
        ...members.flatMap((member) => faultOf(member) ?? []),
      ];
      const primary = members.find(({ stateStr }) => stateStr === "PRIMARY");
      if (!primary)
        findings.unshift({
          severity: "fail",
          object: set,
          message: "It has no primary, so it takes no writes.",
          fix: "// Bring back a majority of the voting members, so that they can elect one.\nrs.status();",
        });
      return {
        summary: `${set} has ${plural(members.length, "member")}, and ${primary?.name} is primary.`,
        findings,
      };
    }),
};
