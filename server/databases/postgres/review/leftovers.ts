import type { Hazard } from "../../../../contracts/review";
import {
  describeLeftovers,
  type Leftover,
  mentions,
  remediesFor,
} from "../migrations/invalid-indexes";
import type { ParsedStatement } from "../migrations/parse-script";
import { terminated } from "./fixes/alter-in-steps";
import { inPlaceOfStep } from "./fixes/alternatives";
import { labelOf } from "./rehearsal/shapes";
import type { TargetFacts } from "./target-facts";

/** The apply refuses such a step, so it is one that will fail. */
export function leftoverHazards({ sql }: ParsedStatement, leftovers: Leftover[] = []): Hazard[] {
  const [first] = leftovers;
  if (!first) return [];
  return [
    {
      kind: "will-fail",
      table: labelOf(first),
      message: `${describeLeftovers(leftovers)} This step would leave it so, and is refused.`,
      fix: inPlaceOfStep([...remediesFor(leftovers), terminated(sql)]),
    },
  ];
}

/**
 * Without a rehearsal, the target's current indexes are used. One that an earlier step drops or
 * rebuilds is assumed to be fixed.
 */
export async function leftoversByText(
  statement: ParsedStatement,
  earlier: ParsedStatement[],
  target: TargetFacts,
): Promise<Hazard[]> {
  const repairs = earlier.filter(({ node }) => "DropStmt" in node || "ReindexStmt" in node);
  const found = await target.leftoversFor(statement);
  return leftoverHazards(
    statement,
    found.filter(
      ({ name, table }) => !repairs.some(({ sql }) => mentions(sql, name) || mentions(sql, table)),
    ),
  );
}
