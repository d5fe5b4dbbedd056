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

type Suspicion = [kind: HazardKind, deed: string, advice: string];

interface Reading {
  range: RangeVar | undefined;
  mode: string;
  suspicions: Suspicion[];
}

const EXCLUSIVE = "AccessExclusiveLock";
const GENTLE = "ShareUpdateExclusiveLock";
const STABLE_FUNCTIONS = ["now", "transaction_timestamp", "statement_timestamp"];

const DROPS: Suspicion[] = [
  ["data-loss", "destroys data in", "Keep a copy until you are sure."],
  [
    "breaks-clients",
    "drops something that running code may use from",
    "Deploy code that no longer uses it first.",
  ],
];
const REWRITES: Suspicion = [
  "rewrite",
  "may rewrite",
  "Add a new column, fill it in batches, and switch over.",
];

function readCommand({ subtype, def }: AlterTableCmd): Suspicion[] {
  const constraints = findAll(def, "Constraint");
  const verifies = constraints.some(
    ({ contype = "", skip_validation, indexname }) =>
      /CHECK|FOREIGN|UNIQUE|PRIMARY|EXCLUSION/.test(contype) && !skip_validation && !indexname,
  );
  const scan: Suspicion = [
    "blocking-scan",
    "blocks writes while it reads, and may fail on the rows of",
    "Add it NOT VALID and validate it later, or build its index CONCURRENTLY.",
  ];
  if (subtype === "AT_DropColumn") return DROPS;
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
      ["will-fail", "adds a NOT NULL column without a default to", "Give the column a default."],
    ];
  return has(/CHECK|UNIQUE/) ? [scan] : [];
}

function read(node: Node): Reading[] {
  if ("AlterTableStmt" in node) {
    const commands = findAll(node, "AlterTableCmd");
    const isGentle = commands.every(({ subtype }) => subtype === "AT_ValidateConstraint");
    const isForeignKey = commands.every(
      ({ def }) => def && "Constraint" in def && def.Constraint.contype === "CONSTR_FOREIGN",
    );
    return [
      {
        range: node.AlterTableStmt.relation,
        mode: isGentle ? GENTLE : isForeignKey ? "ShareRowExclusiveLock" : EXCLUSIVE,
        suspicions: commands.flatMap(readCommand),
      },
    ];
  }
  if ("IndexStmt" in node) {
    const { relation: range, concurrent } = node.IndexStmt;
    return [
      concurrent
        ? { range, mode: GENTLE, suspicions: [] }
        : {
            range,
            mode: "ShareLock",
            suspicions: [
              ["blocking-scan", "blocks writes while it reads", "Use CREATE INDEX CONCURRENTLY."],
            ],
          },
    ];
  }
  if ("DropStmt" in node && node.DropStmt.removeType === "OBJECT_TABLE") {
    return findAll(node, "List").map(({ items }) => ({
      range: { relname: wordsOf(items).at(-1), schemaname: wordsOf(items).at(-2) },
      mode: EXCLUSIVE,
      suspicions: DROPS,
    }));
  }
  if ("TruncateStmt" in node)
    return findAll(node, "RangeVar").map((range) => ({
      range,
      mode: EXCLUSIVE,
      suspicions: DROPS.slice(0, 1),
    }));
  if ("DeleteStmt" in node)
    return [
      {
        range: node.DeleteStmt.relation,
        mode: "RowExclusiveLock",
        suspicions: [["data-loss", "may delete rows of", "Keep a copy until you are sure."]],
      },
    ];
  if ("RenameStmt" in node && /_(TABLE|COLUMN)$/.test(node.RenameStmt.renameType ?? "")) {
    return [
      {
        range: node.RenameStmt.relation,
        mode: EXCLUSIVE,
        suspicions: [
          [
            "breaks-clients",
            "renames something that running code may use in",
            "Add the new name beside the old, and drop the old one later.",
          ],
        ],
      },
    ];
  }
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
    const [label, size] = [labelOf(table), await target.sizeOf(table)];
    judged.locks.push({
      table: label,
      mode,
      blocks: blockedBy(mode),
      takenHere: true,
      heldForSteps: 0,
      estimatedHeldMs: 0,
    });
    const toHazard = ([kind, deed, advice]: Suspicion): Hazard => ({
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
