import type { ParsedStatement } from "../migrations/parse-script";
import { checkRows } from "./check-rows";
import type { Probe } from "./data/probe";
import { type Judged, judgePlan } from "./judge-plan";
import type { Rehearsal } from "./rehearsal/rehearse";
import type { TargetFacts } from "./target-facts";

export type { Judged };

/** Works out what each step of a rehearsal without data would do on the target. */
export async function judgeRehearsal(
  rehearsal: Rehearsal,
  transactions: ParsedStatement[][],
  probe: Probe,
  target: TargetFacts,
): Promise<Map<ParsedStatement, Judged>> {
  const found = await checkRows(rehearsal, transactions, probe);
  return judgePlan(rehearsal, transactions, target, found);
}
