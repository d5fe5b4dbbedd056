import type { Evidence, Hazard, HazardKind } from "../../../../../contracts/review";
import { formatCount } from "../../../../../lib/format";
import { labelOf, type TableShape } from "../rehearsal/shapes";
import { Undecidable } from "../syntax";
import { BadValue } from "./probe";

/**
 * Advice in words, as SQL comments, so that a fix is always something that can be pasted into a
 * migration.
 */
export function comment(text: string): string {
  return text.replace(/^/gm, "-- ");
}

export function counted(
  { count, atLeast }: Pick<Evidence, "count" | "atLeast">,
  one: string,
  many: string,
): string {
  return `${atLeast ? "At least " : ""}${formatCount(count)} ${count === 1 ? one : many}`;
}

/** Collects one step's hazards. */
export class Report {
  readonly hazards: Hazard[] = [];
  /** Set while a trigger or an exception handler may keep a predicted failure from happening. */
  mayNotFail: string | undefined;
  /**
   * Whether the target's rows have no bearing on a table, so that an open question about it is no
   * hazard.
   */
  isUnaffected: (table: TableShape | undefined) => boolean = () => false;

  add(
    kind: HazardKind,
    table: TableShape | undefined,
    message: string,
    fix: string,
    more: Partial<Hazard> = {},
  ): Hazard {
    const softened = kind === "will-fail" && this.mayNotFail;
    const hazard: Hazard = {
      kind: softened ? "unchecked" : kind,
      table: table ? labelOf(table) : null,
      message: softened ? `${message} That fails, unless ${this.mayNotFail}.` : message,
      fix,
      ...more,
    };
    const same = this.hazards.find((other) => other.message === hazard.message);
    if (!same) this.hazards.push(hazard);
    return same ?? hazard;
  }

  /** A failure with PostgreSQL's own words for it, which may quote a real value. */
  failure(
    table: TableShape,
    summary: string,
    serverMessage: string,
    fix: string,
    evidence?: Evidence,
  ): void {
    this.add("will-fail", table, `${summary}: ${serverMessage}.`, fix, {
      evidence,
      withoutValues: `${summary}.`,
    });
  }

  unchecked(table: TableShape | undefined, subject: string, reason: string): void {
    if (this.isUnaffected(table)) return;
    const advice = /timed out/.test(reason)
      ? "Raise migrations.checkTimeoutMs, or check this on a copy of the data."
      : "Check this by hand, or on a copy of the data.";
    this.add("unchecked", table, `Could not check ${subject}: ${reason}.`, comment(advice));
  }

  /**
   * Runs a check. One that cannot be decided is reported as such, and never passes for a success.
   * Returns why it did not finish.
   */
  async check(
    table: TableShape,
    subject: string,
    run: () => Promise<unknown>,
  ): Promise<string | undefined> {
    try {
      await run();
      return undefined;
    } catch (error) {
      if (error instanceof BadValue)
        this.failure(
          table,
          `This fails on the real rows of ${labelOf(table)}`,
          error.message,
          comment("Correct those rows, or make the expression cope with them."),
        );
      else if (error instanceof Undecidable) this.unchecked(table, subject, error.message);
      else throw error;
      return error instanceof BadValue ? "an earlier step fails on these rows" : error.message;
    }
  }
}
