import type { Span } from "../../../../contracts/console";
import { StudioError } from "../../../base/errors";
import type { TypedStatement } from "../parser";

/** For a statement that the console will not run. */
export function refusal(
  { from, to }: Span,
  message: string,
  why: string,
  fix: string,
): StudioError {
  return new StudioError({
    code: "invalid_input",
    message,
    why,
    fix,
    details: { span: { from, to } },
  });
}

/** Replaces each parameter, and pads what is shorter so that the rest keeps its place. */
export function fillIn(
  sql: string,
  placeholders: TypedStatement<unknown>["placeholders"],
  fill: (name: string) => string,
): string {
  return placeholders.reduceRight(
    (text, { name, from, to }) =>
      text.slice(0, from) + fill(name).padEnd(to - from) + text.slice(to),
    sql,
  );
}

/** The one that the cursor is in; between two, the one that ends on its line, or else the next. */
export function statementAt<T extends Span>(statements: T[], text: string, at: number): T[] {
  const before = statements.findLast(({ from }) => from <= at);
  const next = statements.find(({ from }) => from > at);
  const chosen = before && (!next || !text.slice(before.to, at).includes("\n")) ? before : next;
  return chosen ? [chosen] : [];
}
