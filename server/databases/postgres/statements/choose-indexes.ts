import type { IndexSuggestion } from "../../../../contracts/statements";
import type { Candidate } from "./candidates";
import type { Recorded } from "./recorded";

/** The planner's cost for a statement if these indexes existed. Undefined where it has no plan. */
export type CostWith = (statement: Recorded, indexes: Candidate[]) => Promise<number | undefined>;

/** Together the indexes must halve the cost, and each must take a fifth off what is left. */
const MAX_SHARE_LEFT = 0.5;
const MAX_SHARE_PER_INDEX = 0.8;
const MAX_INDEXES = 3;
/** Every further column costs space and writes, so it must earn its place too. */
const COST_PER_COLUMN = 1.25;

export async function chooseIndexes(
  statement: Recorded,
  candidates: Candidate[],
  costWith: CostWith,
): Promise<IndexSuggestion[] | undefined> {
  const costBefore = await costWith(statement, []);
  if (costBefore === undefined) return undefined;
  const chosen: Candidate[] = [];
  let costAfter = costBefore;
  while (chosen.length < MAX_INDEXES) {
    const tries: { candidate: Candidate; cost: number; weight: number }[] = [];
    for (const candidate of candidates.filter((one) => !chosen.includes(one))) {
      const cost = (await costWith(statement, [...chosen, candidate])) ?? Infinity;
      const weight = cost * COST_PER_COLUMN ** candidate.keys.length;
      if (cost < MAX_SHARE_PER_INDEX * costAfter) tries.push({ candidate, cost, weight });
    }
    const [best] = tries.sort((a, b) => a.weight - b.weight);
    if (!best) break;
    chosen.push(best.candidate);
    costAfter = best.cost;
  }
  if (costAfter > MAX_SHARE_LEFT * costBefore) return [];
  return chosen.map((candidate) => ({
    ...candidate,
    costBefore,
    costAfter,
    togetherWith: chosen.filter((other) => other !== candidate).map(({ name }) => name),
  }));
}
