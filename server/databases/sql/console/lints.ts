import type { Analysis, AnalysisOptions, Lint } from "../../../../contracts/console";
import { formatCompact } from "../../../../lib/format";
import type { Parser, TypedStatement } from "../parser";
import type {
  ColumnUse,
  Condition,
  Joins,
  Position,
  RowChange,
  Selection,
  TableUse,
  Where,
} from "../query-shape";

export interface TableFacts {
  rows: number;
  columns: string[];
  /** The first column of each index; null for one that starts with an expression. */
  leaders: (string | null)[];
}

/** By `TableUse.key`. */
export type FactsByTable = Map<string, TableFacts>;

type LintParser<N> = Pick<Parser<N>, "controlOf" | "effectOf" | "shapeOf">;
type BigTable = (table: TableUse) => TableFacts | undefined;

interface Finding {
  rule: Lint["rule"];
  at: Position;
  message: string;
}

const NO_JOINS: Joins = { columns: [], using: [] };

/** One part of an AND is enough for an index to narrow it, but an OR needs every part. */
function isNarrowed(condition: Condition, leads: (column: ColumnUse) => boolean): boolean {
  if (condition.kind === "test") return condition.columns.some(leads);
  const narrows = (part: Condition): boolean => isNarrowed(part, leads);
  return condition.kind === "or" ? condition.parts.every(narrows) : condition.parts.some(narrows);
}

function lintPredicate(
  table: TableUse,
  facts: TableFacts | undefined,
  where: Where | undefined,
  joins: Joins,
): Finding[] {
  if (!facts || !where || (where.callsFunction && facts.leaders.includes(null))) return [];
  const isOwn = ({ name, qualifier }: ColumnUse): boolean =>
    facts.columns.includes(name) && (!qualifier || qualifier === (table.alias ?? table.name));
  const leads = (column: ColumnUse): boolean =>
    isOwn(column) && facts.leaders.includes(column.name);
  const isJoinedByIndex =
    joins.columns.some(leads) || joins.using.some((name) => facts.leaders.includes(name));
  const unindexed = where.columns.find((column) => isOwn(column) && !leads(column));
  if (!unindexed || isJoinedByIndex || isNarrowed(where.condition, leads)) return [];
  const message = `No index starts with ${unindexed.name}, so this reads all of ${table.name}: about ${formatCompact(facts.rows)} rows.`;
  return [{ rule: "unindexed-predicate", at: unindexed.at, message }];
}

function lintChange({ verb, table, where }: RowChange, bigTable: BigTable): Finding[] {
  if (where) return lintPredicate(table, bigTable(table), where, NO_JOINS);
  const message = `${verb} without WHERE reaches every row of ${table.name}.`;
  return [{ rule: "no-where", at: table.at, message }];
}

function lintSelection(selection: Selection, bigTable: BigTable): Finding[] {
  const findings = selection.stars.map(
    (at): Finding => ({
      rule: "select-star",
      at,
      message: "SELECT * reads every column, the large ones too.",
    }),
  );
  for (const table of selection.tables) {
    const facts = bigTable(table);
    if (facts && !selection.isBounded) {
      const message = `There is no LIMIT, and ${table.name} has about ${formatCompact(facts.rows)} rows.`;
      findings.push({ rule: "no-limit", at: table.at, message });
    }
    findings.push(...lintPredicate(table, facts, selection.where, selection.joins));
  }
  return findings;
}

async function lintWrite<N>(parser: LintParser<N>, node: N, sql: string): Promise<Finding[]> {
  const { kind, why } = await parser.effectOf(node, sql);
  if (kind === "read" || parser.controlOf(node)) return [];
  const message = `The database is read-only here, and this statement ${why}.`;
  return [{ rule: "read-only-write", at: 0, message }];
}

/** Without facts, there are still the lints that need only the text. */
export async function lintStatement<N>(
  parser: LintParser<N>,
  { node, sql, from, to, syntaxError }: TypedStatement<N>,
  facts: FactsByTable,
  bigTableRows: number,
): Promise<Lint[]> {
  if (node === undefined) {
    const { at, message = "" } = syntaxError ?? {};
    return [{ rule: "syntax", from: at ?? from, to: at ?? to, message }];
  }
  function bigTable({ key }: TableUse): TableFacts | undefined {
    const table = key === undefined ? undefined : facts.get(key);
    return table && table.rows >= bigTableRows ? table : undefined;
  }
  const shape = parser.shapeOf(node, sql);
  const findings = [
    ...(await lintWrite(parser, node, sql)),
    ...shape.changes.flatMap((change) => lintChange(change, bigTable)),
    ...shape.selections.flatMap((selection) => lintSelection(selection, bigTable)),
  ];
  return findings.map(({ rule, at, message }) => {
    const word = shape.wordAt(at);
    return { rule, from: from + word.from, to: from + word.to, message };
  });
}

export function needsTableFacts(rules: AnalysisOptions["rules"]): boolean {
  return rules.includes("no-limit") || rules.includes("unindexed-predicate");
}

/** A syntax error is reported whichever rules are on. */
export function analysisOf(
  statements: TypedStatement<unknown>[],
  lints: Lint[],
  rules: AnalysisOptions["rules"],
): Analysis {
  return {
    statements: statements.map(({ from, to, parameters }) => ({
      from,
      to,
      parameters: [...new Set(parameters)],
    })),
    lints: lints.filter(({ rule }) => rule === "syntax" || rules.includes(rule)),
  };
}
