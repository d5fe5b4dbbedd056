import type { AlterTableCmd, Node, RangeVar } from "libpg-query";
import type { Hazard, HazardKind } from "../../../../contracts/review";
import type { TableName } from "../../../../contracts/tables";
import { comment } from "./data/report";
import type { Judged } from "./from-rehearsal";
import { describeSize, sizeFields } from "./impact";
import { blockedBy } from "./lock-modes";
import { labelOf } from "./rehearsal/shapes";
import { findAll, wordsOf } from "./syntax";
import type { TargetFacts } from "./target-facts";

/** A hazard that the text suggests. `deed` completes "This … <table>". */
interface Suspicion {
  kind: HazardKind;
  deed: string;
  advice: string;
}

/** What a statement seems to do to one table. */
interface Reading {
  range: RangeVar | undefined;
  mode: string;
  suspicions: Suspicion[];
}

const EXCLUSIVE = "AccessExclusiveLock";
const GENTLE = "ShareUpdateExclusiveLock";
const STABLE_FUNCTIONS = ["now", "transaction_timestamp", "statement_timestamp"];

const DESTROYS: Suspicion = {
  kind: "data-loss",
  deed: "destroys data in",
  advice: "Keep a copy until you are sure.",
};
const DELETES: Suspicion = { ...DESTROYS, deed: "may delete rows of" };
const DROPS: Suspicion = {
  kind: "breaks-clients",
  deed: "drops something that running code may use from",
  advice: "Deploy code that no longer uses it first.",
};
const RENAMES: Suspicion = {
  kind: "breaks-clients",
  deed: "renames something that running code may use in",
  advice: "Add the new name beside the old, and drop the old one later.",
};
const REWRITES: Suspicion = {
  kind: "rewrite",
  deed: "may rewrite",
  advice: "Add a new column, fill it in batches, and switch over.",
};
const BUILDS_INDEX: Suspicion = {
  kind: "blocking-scan",
  deed: "blocks writes while it reads",
  advice: "Use CREATE INDEX CONCURRENTLY.",
};

function readCommand({ subtype, def }: AlterTableCmd): Suspicion[] {
  const constraints = findAll(def, "Constraint");
  const verifies = constraints.some(
    ({ contype = "", skip_validation, indexname }) =>
      /CHECK|FOREIGN|UNIQUE|PRIMARY|EXCLUSION/.test(contype) && !skip_validation && !indexname,
  );
  const scan: Suspicion = {
    kind: "blocking-scan",
    deed: "blocks writes while it reads, and may fail on the rows of",
    advice: "Add it NOT VALID and validate it later, or build its index CONCURRENTLY.",
  };
  if (subtype === "AT_DropColumn") return [DESTROYS, DROPS];
  if (
    subtype === "AT_AlterColumnType" ||
    subtype === "AT_SetLogged" ||
    subtype === "AT_SetUnLogged" ||
    subtype === "AT_SetTableSpace"
  )
    return [REWRITES];
  if (subtype === "AT_SetNotNull" || (subtype === "AT_AddConstraint" && verifies)) return [scan];
  if (subtype !== "AT_AddColumn") return [];
  const has = (pattern: RegExp): boolean =>
    constraints.some(({ contype = "" }) => pattern.test(contype));
  const isSerial =
    def !== undefined &&
    "ColumnDef" in def &&
    /serial/.test(wordsOf(def.ColumnDef.typeName?.names).join());
  const isVolatile = findAll(
    constraints.filter(({ contype }) => contype === "CONSTR_DEFAULT"),
    "FuncCall",
  ).some(({ funcname }) => !STABLE_FUNCTIONS.includes(wordsOf(funcname).at(-1) ?? ""));
  if (isSerial || isVolatile || has(/IDENTITY|GENERATED/)) return [REWRITES];
  if (has(/NOTNULL|PRIMARY/) && !has(/DEFAULT/))
    return [
      {
        kind: "will-fail",
        deed: "adds a NOT NULL column without a default to",
        advice: "Give the column a default.",
      },
    ];
  return has(/CHECK|UNIQUE/) ? [scan] : [];
}

function lockModeOf(commands: AlterTableCmd[]): string {
  if (commands.every(({ subtype }) => subtype === "AT_ValidateConstraint")) return GENTLE;
  const addsOnlyForeignKeys = commands.every(
    ({ def }) => def && "Constraint" in def && def.Constraint.contype === "CONSTR_FOREIGN",
  );
  return addsOnlyForeignKeys ? "ShareRowExclusiveLock" : EXCLUSIVE;
}

function read(node: Node): Reading[] {
  if ("AlterTableStmt" in node) {
    const commands = findAll(node, "AlterTableCmd");
    const range = node.AlterTableStmt.relation;
    return [{ range, mode: lockModeOf(commands), suspicions: commands.flatMap(readCommand) }];
  }
  if ("IndexStmt" in node) {
    const { relation: range, concurrent } = node.IndexStmt;
    if (concurrent) return [{ range, mode: GENTLE, suspicions: [] }];
    return [{ range, mode: "ShareLock", suspicions: [BUILDS_INDEX] }];
  }
  if ("DropStmt" in node && node.DropStmt.removeType === "OBJECT_TABLE")
    return findAll(node, "List").map(({ items }) => ({
      range: { relname: wordsOf(items).at(-1), schemaname: wordsOf(items).at(-2) },
      mode: EXCLUSIVE,
      suspicions: [DESTROYS, DROPS],
    }));
  if ("TruncateStmt" in node)
    return findAll(node, "RangeVar").map((range) => ({
      range,
      mode: EXCLUSIVE,
      suspicions: [DESTROYS],
    }));
  if ("DeleteStmt" in node)
    return [{ range: node.DeleteStmt.relation, mode: "RowExclusiveLock", suspicions: [DELETES] }];
  if ("RenameStmt" in node && /_(TABLE|COLUMN)$/.test(node.RenameStmt.renameType ?? ""))
    return [{ range: node.RenameStmt.relation, mode: EXCLUSIVE, suspicions: [RENAMES] }];
  return [];
}

/**
 * What a statement's text alone suggests, for when it cannot be rehearsed. Only tables that hold
 * rows on the target count.
 */
export async function judgeText(
  node: Node,
  tables: TableName[],
  target: TargetFacts,
): Promise<Judged> {
  const judged: Judged = { locks: [], rewrites: [], scans: [], hazards: [], estimatedMs: 0 };
  for (const { range, mode, suspicions } of read(node)) {
    const named = tables.filter(
      ({ schema, table }) => table === range?.relname && (range.schemaname ?? schema) === schema,
    );
    const table = named.find(({ schema }) => schema === "public") ?? named[0];
    if (!table) continue;
    const label = labelOf(table);
    const size = await target.sizeOf(table);
    judged.locks.push({
      table: label,
      mode,
      blocks: blockedBy(mode),
      takenHere: true,
      heldForSteps: 0,
      estimatedHeldMs: 0,
    });
    const toHazard = ({ kind, deed, advice }: Suspicion): Hazard => ({
      kind,
      table: label,
      message: `By its text alone, this ${deed} ${label}${describeSize(size)}.`,
      fix: comment(advice),
      ...sizeFields(size),
    });
    if (size?.rows !== 0) judged.hazards.push(...[...new Set(suspicions)].map(toHazard));
  }
  return judged;
}
