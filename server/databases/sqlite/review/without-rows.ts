// Judges a rehearsal on empty tables, which proves nothing of a step that depends on rows.
import type { Hazard } from "../../../../contracts/review";
import { plural } from "../../../../lib/format";
import { ROWS_ARE_MASKED } from "../../sql/review/check-limits";
import { comment, unchecked } from "../../sql/review/unchecked";
import { keywordOf, nest, symbolOf } from "../../sql/syntax/tokens";
import type { Session } from "../connection/session";
import { alterationOf, nameAt, subjectOf, writtenBy } from "../migrations/statements";
import type { Entry } from "../schema/read-schema";
import { itemsOf, textOf } from "../schema/wording";
import { foldName, quoteName } from "../sql";
import { commandOf, hasWord, isQuery } from "../syntax/kinds";
import { MAX_COUNTED } from "./copy";
import { findDuplicates } from "./failures";
import type { Lineage } from "./lineage";
import { type Outcome, rowsOf } from "./outcome";
import { namesListed, stepsOfPlainRebuild } from "./plain-rebuild";
import { reachOf } from "./reach";
import type { Step } from "./steps";

/** SQLite checks a new column with these against the rows, or refuses it if there are any. */
const CHECKED = /^(CHECK|REFERENCES|AS|CONSTRAINT|CURRENT_\w+)$/;

function dependsOnRows({ node }: Step): boolean {
  const alteration = alterationOf(node);
  if (alteration?.kind === "add") {
    const { definition } = alteration;
    const words = definition.map(keywordOf);
    const value = words.includes("DEFAULT") ? definition[words.indexOf("DEFAULT") + 1] : undefined;
    const lacksValue = words.includes("NOT") && (!value || keywordOf(value) === "NULL");
    const isChecked = (word: string): boolean =>
      CHECKED.test(word) && (word !== "REFERENCES" || value !== undefined);
    return lacksValue || symbolOf(value) === "(" || words.some(isChecked);
  }
  if (alteration) return alteration.kind === "other";
  if (commandOf(node) !== "CREATE INDEX") return isQuery(node) || writtenBy(node) !== undefined;
  const isComputed = node.tokens.filter((token) => /[^,.]/.test(symbolOf(token))).length > 2;
  return hasWord(node, "UNIQUE") || hasWord(node, "WHERE") || isComputed;
}

function loss(table: string, deed: string, count: number, noun: string): Hazard {
  const atLeast = count >= MAX_COUNTED;
  return {
    kind: "data-loss",
    table,
    message: `${deed}, and with it ${atLeast ? "at least " : ""}${plural(count, noun)}.`,
    fix: comment("If that is not meant, correct the step. Or keep a copy first."),
    evidence: { count, atLeast, examples: [] },
  };
}

/** Where nothing was copied out of a table first, the target itself tells what a drop takes. */
async function judgeDrops(
  target: Session | undefined,
  outcome: Outcome,
  lineage: Lineage,
): Promise<void> {
  const { original: table, droppedBy, readers, writers } = lineage;
  const rows = rowsOf(outcome.original, table);
  if (rows === 0 || readers.length + writers.length > 0) return;
  if (droppedBy)
    return void droppedBy.reviewed.hazards.push(loss(table, `Drops ${table}`, rows, "row"));
  for (const column of lineage.columns.filter((one) => one.droppedBy)) {
    if (!target) {
      const subject = `the values of ${table}.${column.original}`;
      column.droppedBy?.reviewed.hazards.push(unchecked(subject, ROWS_ARE_MASKED));
      continue;
    }
    const values = `SELECT 1 FROM ${quoteName(table)} WHERE ${quoteName(column.original)} IS NOT NULL`;
    const count = Number(
      await target.value(`SELECT count(*) FROM (${values} LIMIT ${MAX_COUNTED})`),
    );
    if (count > 0)
      column.droppedBy?.reviewed.hazards.push(
        loss(table, `Drops ${table}.${column.original}`, count, "value"),
      );
  }
}

function isDrop({ node }: Step): boolean {
  return commandOf(node) === "DROP TABLE" || alterationOf(node)?.kind === "drop column";
}

/** The views and triggers that the plan creates, through which a later step may reach rows. */
function entriesMadeBy(steps: Step[]): Entry[] {
  return steps.flatMap(({ node, statement: { sql } }): Entry[] => {
    const command = commandOf(node);
    if (command !== "CREATE VIEW" && command !== "CREATE TRIGGER") return [];
    const { name, rest } = subjectOf(node);
    if (command === "CREATE VIEW") return [{ type: "view", name, table: name, sql }];
    const table = nameAt(rest, rest.map(keywordOf).indexOf("ON") + 1).name;
    return [{ type: "trigger", name, table, sql }];
  });
}

/**
 * Asks the target about a plain unique index, if its columns are still as they are there. False if
 * the step is anything else.
 */
async function checkUniqueIndex(
  target: Session,
  { lineages }: Outcome,
  step: Step,
): Promise<boolean> {
  const { node, reviewed } = step;
  if (commandOf(node) !== "CREATE INDEX" || !hasWord(node, "UNIQUE")) return false;
  const [, on, list, ...condition] = nest(subjectOf(node).rest);
  const lineage = lineages.find(({ original }) => foldName(original) === foldName(textOf(on)));
  const key = namesListed(itemsOf(list));
  if (!lineage || !key || condition.length > 0 || lineage.droppedBy || lineage.renamedBy)
    return false;
  const columns = key.flatMap(
    (name) =>
      lineage.columns.find((one) => one.name === name && !one.droppedBy && !one.renamedBy)
        ?.original ?? [],
  );
  if (columns.length < key.length) return false;
  const table = lineage.original;
  const evidence = await findDuplicates(target, table, columns);
  if (evidence.count === 0) return true;
  const message = `This fails: ${table} has ${plural(evidence.count, "row")} with the same ${columns.join(", ")}.`;
  const fix = comment("Correct or delete those rows first, in the same migration.");
  reviewed.hazards.push({ kind: "will-fail", table, message, fix, evidence });
  return true;
}

/** Follows which tables would have rows on the target, step by step. */
class Walk {
  private readonly filled: Set<string>;
  /** The tables that the plan writes to or copies from, whose drops cannot be counted beforehand. */
  private readonly used: Set<string>;
  private readonly entries: Entry[];
  private readonly plain: Step[];
  private hasWritten = false;

  constructor(
    private readonly target: Session | undefined,
    private readonly outcome: Outcome,
  ) {
    const { original, lineages, steps } = outcome;
    const namesOf = (some: Lineage[]): Set<string> =>
      new Set(some.flatMap(({ names }) => [...names]));
    this.filled = namesOf(lineages.filter((one) => rowsOf(original, one.original) > 0));
    this.used = namesOf(
      lineages.filter(({ readers, writers }) => readers.length + writers.length > 0),
    );
    this.entries = [...original.entries, ...entriesMadeBy(steps)];
    this.plain = lineages.flatMap((lineage) => stepsOfPlainRebuild(outcome, lineage));
  }

  /** The tables whose rows leave this step in doubt. */
  async take(step: Step): Promise<string[]> {
    const { node, names } = step;
    const written = writtenBy(node)?.name;
    const usesRows = written !== undefined || isQuery(node);
    const reach = usesRows ? reachOf(names, this.entries, this.outcome.original.references) : names;
    const tables = [...reach].filter((name) => this.filled.has(name));
    if (tables.length === 0) return [];
    const alteration = alterationOf(node);
    if (alteration?.kind === "rename table") this.filled.add(foldName(alteration.to));
    if (written !== undefined) this.filled.add(foldName(written));
    if (this.plain.includes(step)) return [];
    this.hasWritten ||= written !== undefined;
    const { target } = this;
    if (target && !this.hasWritten && (await checkUniqueIndex(target, this.outcome, step)))
      return [];
    const isOpenDrop = isDrop(step) && this.used.has(foldName(subjectOf(node).name));
    return isOpenDrop || dependsOnRows(step) ? tables : [];
  }
}

/** `advice` says how to get a rehearsal with rows. Without `target`, no value is asked about. */
export async function judgeWithoutRows(
  target: Session | undefined,
  outcome: Outcome,
  advice: string,
): Promise<void> {
  for (const lineage of outcome.lineages) await judgeDrops(target, outcome, lineage);
  const walk = new Walk(target, outcome);
  for (const step of outcome.steps) {
    const tables = await walk.take(step);
    if (tables.length === 0) continue;
    const subject = `this step on the rows of ${tables.slice(0, 3).join(", ")}`;
    step.reviewed.hazards.push(unchecked(subject, "they were not copied", advice));
  }
}
