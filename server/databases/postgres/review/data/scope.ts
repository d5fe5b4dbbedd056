import type { Effect, WrittenRows } from "../rehearsal/observe";
import type { Catalog, Rule, TableShape } from "../rehearsal/shapes";
import type { Inspector, Search } from "./offenders";
import type { Report } from "./report";

/** Where a step's checks run, and where their findings go. */
export interface StepScope extends Inspector {
  report: Report;
  catalog: Catalog;
  deferred: Deferrals;
  /** What the effect has been found to write so far, by table. */
  written: Map<string, WrittenRows>;
}

export interface Scope extends StepScope {
  table: TableShape;
  /** The rule is a deferred one that an earlier write broke. */
  isAtCommit?: boolean;
  /** Only the rows that the latest write touched are in question. */
  onlyHit?: boolean;
}

/** What a step can ask of the checks that its transaction puts off. */
export interface Deferrals {
  readonly storedIn: Set<string>;
  covers(rule: Rule): boolean;
  postpone(scope: Scope, rule: Rule): void;
  postponeIfBroken(scope: Scope, rule: Rule): Promise<void>;
  queue(scope: Scope, rule: Rule, search: Omit<Search, "show">, isCertain?: boolean): Promise<void>;
  follow(scope: StepScope, effect: Effect): Promise<void>;
}
