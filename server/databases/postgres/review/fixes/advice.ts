// Advice in words, for a step that has no safer SQL with exactly the same result.
import { quoteName, quoteTable } from "../../sql";
import { comment } from "../data/report";
import type { ColumnShape, Rule, TableShape } from "../rehearsal/shapes";

const QUIET_TIME = "Choose a quiet time, or use a tool such as pg_repack.";

function adviceForRule(table: TableShape, rule: Rule): string {
  if (rule.kind === "exclusion")
    return `${rule.name} cannot be built without blocking writes. Choose a quiet time.`;
  if (rule.kind === "domain")
    return `${rule.name} is checked under a lock that blocks writes. Choose a quiet time.`;
  if (!rule.definition)
    return "First add a CHECK constraint that matches the bounds, NOT VALID, and validate it. The attach then reads nothing.";
  if (!rule.keys) return `Add ${rule.name} NOT VALID, and validate it in a later transaction.`;
  if (table.kind === "p")
    return `Build the index of ${rule.name} CONCURRENTLY on each partition first. This step then only attaches them.`;
  return `Build the index of ${rule.name} CONCURRENTLY, in a statement of its own.`;
}

export function adviceAgainstBlocking(table: TableShape, rules: Rule[]): string {
  const advice = new Set(rules.map((rule) => adviceForRule(table, rule)));
  return comment(
    [...advice].join("\n") ||
      "Give this step a transaction of its own, at a quiet time. Before SET NOT NULL, a validated CHECK (column IS NOT NULL) spares the scan.",
  );
}

function adviceForColumn(before: TableShape, column: ColumnShape): string[] {
  const old = before.columns.find(({ number }) => number === column.number);
  if (old?.type === column.type) return [];
  if (old) {
    return [
      `Add a second column of type ${column.type}, have the application write to both, and fill it in batches.`,
      `In a later migration, drop ${column.name} and give the new column its name, default, constraints and indexes.`,
    ];
  }
  if (column.generated)
    return [
      `Make ${column.name} a plain column that a trigger keeps current, and fill it in batches.`,
    ];
  return [
    `Add ${column.name} empty, set its default, and fill it in batches. Add NOT NULL and its constraints last.`,
  ];
}

export function adviceAgainstRewrite(before: TableShape, after: TableShape): string {
  const advice = after.columns.flatMap((column) => adviceForColumn(before, column));
  return comment(advice.join("\n") || `There is no gentler form of this in SQL. ${QUIET_TIME}`);
}

export function adviceAgainstBreaking(
  table: TableShape,
  column: ColumnShape | undefined,
  newName: string | undefined,
): string {
  if (newName === undefined)
    return comment("Deploy code that no longer uses it first, and drop it in a later migration.");
  if (!column) {
    const view = `CREATE VIEW ${quoteTable(table)} AS SELECT * FROM ${newName};`;
    return comment(
      `Keep the old name working until all code has moved. After the rename:\n${view}`,
    );
  }
  return comment(
    `Add ${quoteName(newName)} beside it, with the same default and constraints. Write to both, and fill it in batches.\nDrop ${quoteName(column.name)} in a later migration, once no code uses it.`,
  );
}
