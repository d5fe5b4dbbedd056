// Statements whose outcome on the scratch database says nothing of their outcome on the target.
import type { Node, UpdateStmt } from "libpg-query";
import type { Hazard } from "../../../../contracts/review";
import { mentions } from "../migrations/invalid-indexes";
import type { ParsedStatement } from "../migrations/parse-script";
import { isSetting, type Unmodeled } from "../schema/unmodeled";
import { kindOf, writesRows } from "../scratch/replay";
import { hasOption } from "../syntax/modes";
import { comment } from "./data/report";
import { findAll } from "./syntax";

/**
 * The kinds of statement whose whole effect shows in the catalog, or is followed over the rows. Any
 * other is reported.
 */
const FOLLOWED = new Set(
  `AlterCollation AlterDefaultPrivileges AlterDomain AlterEnum AlterEventTrig AlterExtension AlterExtensionContents
  AlterFdw AlterForeignServer AlterFunction AlterObjectDepends AlterObjectSchema AlterOpFamily AlterOperator AlterOwner
  AlterPolicy AlterRole AlterSeq AlterStats AlterTSConfiguration AlterTSDictionary AlterTable AlterType Call CheckPoint
  ClosePortal Cluster Comment CompositeType ConstraintsSet Create CreateAm CreateCast CreateConversion CreateDomain
  CreateEnum CreateEventTrig CreateExtension CreateFdw CreateForeignServer CreateForeignTable CreateFunction
  CreateOpClass CreateOpFamily CreatePLang CreatePolicy CreateRange CreateRole CreateSchema CreateSeq CreateStats
  CreateTableAs CreateTransform CreateTrig Deallocate Define Delete Discard Do Drop Explain Grant GrantRole Index Insert
  Listen Lock Merge Notify Prepare RefreshMatView Reindex Rename Rule SecLabel Select Transaction Truncate Unlisten
  Update Vacuum VariableSet VariableShow View`
    .split(/\s+/)
    .map((kind) => `${kind}Stmt`),
);

const NO_OWNERS =
  "it depends on what the role owns and is granted, which the scratch database does not copy";

const REASONS: Record<string, string> = {
  DropOwnedStmt: `${NO_OWNERS}. It drops every table that the role owns`,
  ReassignOwnedStmt: NO_OWNERS,
  DropRoleStmt: NO_OWNERS,
  ExecuteStmt: "the prepared statement that it runs is not followed",
};

/**
 * These may collide with an object that the scratch database lacks, or drop what such an object
 * needs.
 */
const MEETS_UNCOPIED =
  /^(Drop|Define|Create(Stats|Cast|OpClass|OpFamily|Conversion|Transform|Am|PLang))Stmt$/;

function languageOf(node: Node): string {
  const option = findAll(node, "DefElem").find(({ defname }) => defname === "language");
  return findAll(option, "String")[0]?.sval ?? "plpgsql";
}

function writesCatalog(node: Node): boolean {
  if (!writesRows(node)) return false;
  const [{ relation }] = Object.values(node) as [UpdateStmt];
  return relation?.schemaname
    ? relation.schemaname === "pg_catalog"
    : /^pg_/.test(relation?.relname ?? "");
}

function blindSpotIn(node: Node): string | undefined {
  const kind = kindOf(node);
  if (!FOLLOWED.has(kind))
    return REASONS[kind] ?? "the review does not follow this kind of statement";
  if ("ExplainStmt" in node && hasOption(node.ExplainStmt.options, "analyze"))
    return "EXPLAIN ANALYZE runs its statement, which is not followed";
  if (writesCatalog(node))
    return "it writes to a system catalog, behind the back of PostgreSQL's own checks";
  if ("DoStmt" in node && languageOf(node) !== "plpgsql")
    return `a block in ${languageOf(node)} is not followed`;
  return undefined;
}

function uncopiedIn(node: Node, uncopied: Unmodeled[]): string | undefined {
  if (!MEETS_UNCOPIED.test(kindOf(node))) return undefined;
  if ("DropStmt" in node && /_(TABLE|INDEX)$/.test(node.DropStmt.removeType ?? ""))
    return undefined;
  const named = findAll(node, "String")
    .map(({ sval = "" }) => sval)
    .filter((word) => !["", "public", "pg_catalog"].includes(word));
  const met = uncopied.find(
    (item) =>
      !isSetting(item) && named.some((word) => mentions(`${item.object} ${item.definition}`, word)),
  );
  return (
    met && `the target has the ${met.kind} ${met.object}, which the scratch database does not copy`
  );
}

function takesRole({ node, sql }: ParsedStatement): boolean {
  if ("SelectStmt" in node)
    return /\bset_config\s*\(\s*'(role|session_authorization)'\s*,(?!\s*'none')/i.test(sql);
  if (!("VariableSetStmt" in node)) return false;
  const { kind, name = "", args } = node.VariableSetStmt;
  const role = findAll(args, "A_Const")[0]?.sval?.sval;
  return (
    kind === "VAR_SET_VALUE" &&
    ["role", "session_authorization"].includes(name.toLowerCase()) &&
    role !== "none"
  );
}

export function unchecked(
  subject: string,
  reason: string,
  advice = "Check this by hand, or on a copy of the data.",
): Hazard {
  return {
    kind: "unchecked",
    table: null,
    message: `Could not check ${subject}: ${reason}.`,
    fix: comment(advice),
  };
}

/**
 * `ran` holds the statement and those that ran inside it. `isLast` is within its migration, after
 * which the role is reset.
 */
export function blindSpots(
  statement: ParsedStatement,
  ran: Node[],
  isLast: boolean,
  uncopied: Unmodeled[],
): Hazard[] {
  if (takesRole(statement) && !isLast)
    return [
      unchecked(
        "the steps that run under this role",
        "its privileges and row-level security are not rehearsed",
      ),
    ];
  const reasons = ran.flatMap((node) => blindSpotIn(node) ?? uncopiedIn(node, uncopied) ?? []);
  return [...new Set(reasons)].map((reason) => unchecked("all that this step does", reason));
}
