import type { Effect } from "../../../contracts/monitoring";
import { plural } from "../../../lib/format";
import { describeErrors, errorsRun } from "./errors";
import { type Facts, namesOf, type Suspect, sumOf } from "./facts";
import { waitingInstances, waitingPools } from "./queue";

export const asEffect = ({ kind, title, summary }: Suspect): Effect => ({ kind, title, summary });

function poolerQueue(facts: Facts): Effect | undefined {
  const waiting = sumOf(waitingPools(facts), (pool) => pool.waiting);
  if (!waiting) return undefined;
  return {
    kind: "pooler-full",
    title: "Clients wait at the pooler",
    summary: `${plural(waiting, "client waits", "clients wait")} for a connection to the server.`,
  };
}

function applicationQueue(facts: Facts): Effect | undefined {
  const instances = waitingInstances(facts);
  const waiting = sumOf(instances, (instance) => instance.waiting);
  if (!waiting) return undefined;
  const timeouts = facts.traffic.at(-1)?.timeouts;
  const givingUp = timeouts ? ` ${timeouts.toFixed(1)} a second give up.` : "";
  return {
    kind: "pool-full",
    title: "Requests wait in the application",
    summary: `${plural(waiting, "request waits", "requests wait")} for a connection in ${namesOf(instances)}.${givingUp}`,
  };
}

function failures({ traffic }: Facts): Effect | undefined {
  if (!errorsRun(traffic)) return undefined;
  return { kind: "errors", title: "Requests fail", summary: describeErrors(traffic) };
}

/** What the cause's own summary already tells, or lies nearer to the server than the cause. */
const NOT_DOWNSTREAM: Partial<Record<Suspect["kind"], Effect["kind"][]>> = {
  "pooler-full": ["pooler-full"],
  "pooler-stalled": ["pooler-full"],
  "pool-too-small": ["pooler-full", "pool-full"],
  "pool-full": ["pooler-full", "pool-full"],
  errors: ["errors"],
};

/** What users feel at this moment, from the server outwards. */
export function symptomsOf(root: Suspect, facts: Facts): Effect[] {
  return [poolerQueue(facts), applicationQueue(facts), failures(facts)]
    .filter((effect) => effect !== undefined)
    .filter(({ kind }) => !NOT_DOWNSTREAM[root.kind]?.includes(kind));
}
