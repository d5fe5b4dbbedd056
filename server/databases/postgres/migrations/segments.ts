// The runner's view of a script, under PostgreSQL's rules.
import type { Node } from "libpg-query";
import type { Outline, Script, Step } from "../../../../contracts/migration-target";
import {
  describeStep,
  groupStatements,
  outline,
  type ScriptRules,
  type Segment as SegmentOf,
} from "../../sql/migrations/segments";
import type { StatementMode } from "../../sql/parser";
import { postgresParser } from "../parser";
import type { ParsedStatement } from "./parse-script";
import { assertKeepsLock, assertRunnable } from "./unrunnable";

export type Segment = SegmentOf<Node>;

export const SCRIPT_RULES: ScriptRules<Node> = {
  parser: postgresParser,
  assertAllowed: assertKeepsLock,
  assertRunnable,
};

export function segmentsOf(script: Pick<Script, "sql" | "file">): Promise<Segment[]> {
  return groupStatements(SCRIPT_RULES, script);
}

export function toStep(statement: ParsedStatement, mode: StatementMode): Step {
  return describeStep(SCRIPT_RULES, statement, mode);
}

export function outlineScript(script: Script): Promise<Outline> {
  return outline(SCRIPT_RULES, script);
}
