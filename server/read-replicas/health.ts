import type { Unavailable } from "../../contracts/activity";
import type { Database, EngineDatabase } from "../../contracts/engine";
import {
  COMMENT_MARKS,
  type Finding,
  type HealthCheck,
  type Outcome,
} from "../../contracts/health";
import type { ReplicaStatus } from "../../contracts/read-replicas";
import { plural } from "../../lib/format";
import { messageOf } from "../base/errors";
import { hasReplicas, watchOf } from "./watch";

const ADVICE: Record<ReplicaStatus["state"], string> = {
  fresh: "",
  behind: "Look for a long query or a paused replay on it, or raise maxReplicaLagMs.",
  "cut-off": "Read its log to see why it cannot reach the primary.",
  unreachable: "Start it, or correct its URL in replicaUrls.",
  "not-a-replica": "Correct its URL in replicaUrls, or remove it.",
  unknown: "Remove it from replicaUrls if this cannot be changed.",
};

function replicasCheck(database: Database): HealthCheck {
  const mark = COMMENT_MARKS[database.capabilities.language];
  const findingOf = ({ address, state, why, fix }: ReplicaStatus): Finding => ({
    severity: state === "behind" || state === "unknown" ? "warn" : "fail",
    object: address,
    message: `${why} No reads are sent to it.`,
    fix: fix || `${mark} ${ADVICE[state]}`,
  });
  return {
    id: "read-replicas",
    title: "Read replicas",
    group: "server",
    async run() {
      const statuses = await watchOf(database).read(database, true);
      return {
        summary: `${plural(statuses.length, "replica is", "replicas are")} fresh enough to read from.`,
        findings: statuses.filter(({ state }) => state !== "fresh").map(findingOf),
      };
    },
  };
}

async function usedOn(
  replica: EngineDatabase | undefined,
  { state, why }: ReplicaStatus,
): Promise<Set<string> | Unavailable> {
  if (state === "unreachable" || state === "not-a-replica" || !replica?.replication)
    return { why: why ?? "", fix: "" };
  return replica.replication
    .readUsedIndexes()
    .catch((error: unknown) => ({ why: messageOf(error), fix: "" }));
}

/** Each server counts only its own reads. */
async function withReplicasReads(database: Database, outcome: Outcome): Promise<Outcome> {
  if (outcome.findings.length === 0) return outcome;
  const replicas = database.readReplicas();
  let { findings } = outcome;
  const unasked: string[] = [];
  for (const [index, status] of (await watchOf(database).read(database, true)).entries()) {
    const used = await usedOn(replicas[index], status);
    if ("why" in used)
      unasked.push(`The replica ${status.address} could not be asked: ${used.why}`);
    else findings = findings.filter(({ object }) => !used.has(object));
  }
  if (unasked.length === 0) {
    const also = `Nor has ${replicas.length === 1 ? "its replica" : "any of its replicas"}.`;
    return {
      ...outcome,
      findings: findings.map((one) => ({ ...one, message: `${one.message} ${also}` })),
    };
  }
  if (findings.length === 0) return { ...outcome, findings };
  // An index is not called unused, nor is its DROP offered, on part of the evidence.
  const names = findings.slice(0, 10).map(({ object }) => object);
  const doubt = `So it is unknown whether anything uses ${names.join(", ")}${findings.length > names.length ? " and others" : ""}.`;
  return { ...outcome, findings: [], unseen: { why: [...unasked, doubt].join(" "), fix: "" } };
}

/** The engine's health checks, with what its read replicas add to them. */
export function checksWithReplicas(database: Database): HealthCheck[] {
  if (!hasReplicas(database)) return database.healthChecks;
  const widened = (check: HealthCheck): HealthCheck => ({
    ...check,
    run: async (limits) => withReplicasReads(database, await check.run(limits)),
  });
  return [
    ...database.healthChecks.map((check) =>
      check.id === "unused-indexes" ? widened(check) : check,
    ),
    replicasCheck(database),
  ];
}
