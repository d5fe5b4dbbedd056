import type { ReplicationFault } from "../../../../contracts/activity";

export interface Member {
  name: string;
  /** 0 when the member that answers cannot reach it. */
  health?: number;
  stateStr: string;
  optimeDate?: Date;
}

export interface ReplicaSetStatus {
  set: string;
  members: Member[];
}

export function unreachableMembers({ members }: ReplicaSetStatus): ReplicationFault[] {
  return members
    .filter(({ health }) => health === 0)
    .map(({ name }) => ({
      severity: "fail",
      object: name,
      message: "The set cannot reach it.",
      fix: "// Start it, or mend the network to it. Its lastHeartbeatMessage says why:\nrs.status();",
    }));
}

/** By member, in seconds behind the primary. Without a primary there is nothing to be behind. */
export function lagsOf({ members }: ReplicaSetStatus): Map<string, number> {
  const newest = members.find(({ stateStr }) => stateStr === "PRIMARY")?.optimeDate;
  return new Map(
    members.flatMap(({ name, stateStr, optimeDate }): [string, number][] =>
      newest && optimeDate && stateStr === "SECONDARY"
        ? [[name, Math.max(0, newest.getTime() - optimeDate.getTime()) / 1000]]
        : [],
    ),
  );
}
