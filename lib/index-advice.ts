import type { IndexSuggestion } from "../contracts/statements";
import { formatCount } from "./format";

export const sqlOfSuggestion = ({ concurrently, inTransaction }: IndexSuggestion): string =>
  (concurrently ?? inTransaction).up;

export function describeGain({ costBefore, costAfter, togetherWith }: IndexSuggestion): string {
  const others = togetherWith.length ? ` and ${togetherWith.join(" and ")}` : "";
  const [before, after] = [costBefore, costAfter].map((cost) => formatCount(Math.ceil(cost)));
  return `With this index${others}, the planner's cost falls from ${before} to ${after}.`;
}
