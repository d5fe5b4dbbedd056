import type { SchemaChange } from "./schema";

/** What came of running a plan and then its down migrations, on a copy of the schema. */
export interface RoundTrip {
  outcome: "restored" | "differs" | "fails" | "no-down" | "unknown";
  /** For the last three outcomes. */
  reason?: string;
  /** For `differs`: how the schema after the rollback differs from the one before the plan. */
  changes: SchemaChange[];
}
