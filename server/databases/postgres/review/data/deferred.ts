import type { ConstraintsSetStmt } from "libpg-query";
import { kindOf } from "../../scratch/replay";
import type { Effect } from "../rehearsal/observe";
import { findTable, labelOf, type Rule } from "../rehearsal/shapes";
import { findAll, relationOf } from "../syntax";
import { truncatedBy } from "./ddl";
import { findOffenders, type Search } from "./offenders";
import { comment, Report } from "./report";
import { checkRule } from "./rules";
import type { Deferrals, Scope, StepScope } from "./scope";

const ALL = "";

/** What one transaction puts off until its commit, or until SET CONSTRAINTS. */
export class DeferredChecks implements Deferrals {
  /** What SET CONSTRAINTS chose, by the constraint's name. */
  private readonly modes = new Map<string, boolean>();
  /**
   * Rules that a write broke, and that a later one may yet mend. The finding belongs to that
   * write's step.
   */
  private broken: { tableId: string; rule: Rule; report: Report }[] = [];
  /** Tables whose triggers have yet to fire. PostgreSQL refuses to alter one. */
  private waiting: { tableId: string; rule: Rule; isCertain: boolean }[] = [];
  /**
   * Updating a row that the transaction itself stored checks its foreign keys even if they stay the
   * same.
   */
  readonly storedIn = new Set<string>();

  covers({ name, deferrable, deferred }: Rule): boolean {
    return deferrable === true && (this.modes.get(name) ?? this.modes.get(ALL) ?? deferred);
  }

  postpone({ table, report }: Scope, rule: Rule): void {
    this.broken = this.broken.filter((other) => other.rule.id !== rule.id);
    this.broken.push({ tableId: table.id, rule, report });
  }

  /** Only a rule that the write breaks needs the costlier look at the whole table later. */
  async postponeIfBroken(scope: Scope, rule: Rule): Promise<void> {
    const report = new Report();
    await checkRule({ ...scope, report }, rule);
    if (report.hazards.length) this.postpone(scope, rule);
  }

  /** Notes that a foreign key's trigger waits on the table, if the search finds a row. */
  async queue(
    scope: Scope,
    rule: Rule,
    search: Omit<Search, "show">,
    isCertain = true,
  ): Promise<void> {
    if (this.covers(rule) && (await findOffenders(scope, { ...search, show: [] })))
      this.waiting.push({ tableId: scope.table.id, rule, isCertain });
  }

  private async settle(scope: StepScope, isDue: (rule: Rule) => boolean): Promise<void> {
    const due = this.broken.filter(({ rule }) => isDue(rule));
    this.broken = this.broken.filter(({ rule }) => !isDue(rule));
    this.waiting = this.waiting.filter(({ rule }) => !isDue(rule));
    for (const { tableId, rule: earlier, report } of due) {
      const table = scope.catalog.tables.get(tableId);
      const rule = table?.rules.find(({ id }) => id === earlier.id);
      if (table && rule?.valid)
        await checkRule({ ...scope, table, report, isAtCommit: true }, rule);
      else if (rule)
        report.unchecked(
          table,
          `${rule.name} at commit`,
          "it is not validated, so old rows may break it too",
        );
    }
  }

  commit(scope: StepScope): Promise<void> {
    return this.settle(scope, () => true);
  }

  private setModes(
    scope: StepScope,
    { constraints, deferred = false }: ConstraintsSetStmt,
  ): Promise<void> {
    if (!constraints) this.modes.clear();
    const names = constraints
      ? findAll(constraints, "RangeVar").map(({ relname }) => relname ?? ALL)
      : [ALL];
    for (const name of names) this.modes.set(name, deferred);
    return this.settle(scope, (rule) => !this.covers(rule));
  }

  /** Follows SET CONSTRAINTS, and reports a statement that triggers still waiting would stop. */
  async follow(scope: StepScope, effect: Effect): Promise<void> {
    const { node, before, after } = effect;
    if (node && "ConstraintsSetStmt" in node) return this.setModes(scope, node.ConstraintsSetStmt);
    const altered =
      node &&
      /^(AlterTable|Index|Cluster)Stmt$/.test(kindOf(node)) &&
      findTable(before, relationOf(node));
    const truncated = truncatedBy(effect);
    for (const table of before.tables.values()) {
      const now = after.tables.get(table.id);
      if (now?.file !== table.file) this.storedIn.add(table.id);
      const events = this.waiting.filter(({ tableId }) => tableId === table.id);
      const event = events.find(({ isCertain }) => isCertain) ?? events[0];
      if (!event || (now && table !== altered && !truncated.includes(table))) continue;
      const fact = `An earlier write to ${labelOf(table)} leaves the deferred check of ${event.rule.name} pending`;
      scope.report.add(
        event.isCertain ? "will-fail" : "unchecked",
        table,
        `${fact}${event.isCertain ? "" : " if it updates a row that this transaction has stored"}, and PostgreSQL refuses to change a table with pending trigger events.`,
        comment("Run the checks before this step:\nSET CONSTRAINTS ALL IMMEDIATE;"),
      );
    }
  }
}
