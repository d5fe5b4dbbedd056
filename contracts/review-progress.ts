export interface ReviewProgress {
  phase: "schema" | "copy" | "run" | "compare" | "check";
  /** The table or the migration at hand. Never a value. */
  subject?: string;
  /** How far the phase is, in any one unit. */
  done?: number;
  total?: number;
}
