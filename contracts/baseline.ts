import type { Target, Warning } from "./migrations";
import type { SchemaChange } from "./schema";

/** What a baseline records, and how well the database bears that out. */
export interface Baseline {
  database: string;
  target: Target;
  /** The migrations that it records as applied. */
  recorded: string[];
  /**
   * How the database differs from what the history builds up to the target: "added" is only in the
   * database. Null when the two could not be compared.
   */
  drift: SchemaChange[] | null;
  /** `drift`, if the database lacks something that the history builds, or has it in another form. */
  mustAllow: "drift"[];
  warnings: Warning[];
}
