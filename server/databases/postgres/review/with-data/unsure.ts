// Which steps ran on tables that do not hold the target's rows. Their outcome proves nothing.
import type { ParsedStatement } from "../../migrations/parse-script";
import { kindOf } from "../../scratch/replay";
import type { RanStep } from "./history";

export interface Unsure {
  statements: Set<ParsedStatement>;
  /** Tables and sequences, by their id in the scratch database. */
  relations: Set<string>;
}

/** On the real rows these might have fired triggers or cascades, and so written to any table. */
const MAY_WRITE = /^(Insert|Update|Delete|Merge|Do|Call|Select|Execute|Explain|CreateTableAs)Stmt$/;

export function findUnsure(steps: RanStep[], missing: string[]): Unsure {
  const statements = new Set<ParsedStatement>();
  const relations = new Set(missing);
  const isUnsure = ({ trace }: RanStep): boolean =>
    (trace.isUnseen && relations.size > 0) || [...trace.touched].some((id) => relations.has(id));

  // Rows are compared only at the end, so doubt about a table also spreads to earlier steps on it.
  for (let known = -1; known !== statements.size; ) {
    known = statements.size;
    let followsWrite = false;
    for (const step of steps) {
      if (!followsWrite && !isUnsure(step)) continue;
      statements.add(step.statement);
      for (const id of step.trace.touched) relations.add(id);
      followsWrite ||= MAY_WRITE.test(kindOf(step.statement.node));
    }
  }
  return { statements, relations };
}
