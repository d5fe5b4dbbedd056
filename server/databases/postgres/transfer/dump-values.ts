import type { A_Const, InsertStmt, Node, TypeCast } from "libpg-query";
import type { ScriptValue } from "../../../../contracts/transfer";

/** Stands for an expression that only the database could work out. */
export const COMPUTED = Symbol("computed");

const WITH_OFFSET = /:\d\d(\.\d+)? ?([-+]\d|z|[a-z]{3})/i;
/** The texts that a cast to this type would cut, so that the literal is not the value. */
const CUT_BY_CAST = new Map([
  ["date", /:/],
  ["timestamp", WITH_OFFSET],
  ["time", /\d-\d+-|[-+z]/i],
  ["float4", /(\d\.?){7}/],
  ["char", /../s],
  ["name", /.{64}/s],
]);

function constantOf({
  isnull,
  sval,
  ival,
  fval,
  boolval,
  bsval,
}: A_Const): ScriptValue | typeof COMPUTED {
  if (isnull) return null;
  if (sval) return sval.sval ?? "";
  if (ival) return { type: "number", text: String(ival.ival ?? 0) };
  if (fval) return { type: "number", text: fval.fval ?? "" };
  if (boolval) return { type: "boolean", text: String(boolval.boolval ?? false) };
  // X'1F' is a string of bits here, but bytes in the dumps of other databases.
  return bsval?.bsval?.startsWith("b") ? bsval.bsval.slice(1) : COMPUTED;
}

function castOf({ arg, typeName }: TypeCast): ScriptValue | typeof COMPUTED {
  const value = arg && "A_Const" in arg ? constantOf(arg.A_Const) : COMPUTED;
  if (value === null) return null;
  if (typeof value !== "string" || typeName?.typmods) return COMPUTED;
  const last = typeName?.names?.at(-1);
  const name = last && "String" in last ? (last.String.sval ?? "") : "";
  return CUT_BY_CAST.get(name)?.test(value) ? COMPUTED : value;
}

export function literalOf(node: Node): ScriptValue | typeof COMPUTED {
  if ("A_Const" in node) return constantOf(node.A_Const);
  if ("TypeCast" in node) return castOf(node.TypeCast);
  return "SetToDefault" in node ? undefined : COMPUTED;
}

/** Where it starts in its statement, in bytes. */
export function locationOf(node: Node | undefined): number {
  return (Object.values(node ?? {})[0] as { location?: number } | undefined)?.location ?? 0;
}

/** The lists after VALUES. Undefined for an INSERT that does more than add those rows. */
export function valueListsOf({
  selectStmt,
  withClause,
  onConflictClause,
  cols,
  override,
}: InsertStmt): Node[][] | undefined {
  const fillsParts = cols?.some((column) => "ResTarget" in column && column.ResTarget.indirection);
  const updates = onConflictClause?.action === "ONCONFLICT_UPDATE";
  if (withClause || fillsParts || updates || override === "OVERRIDING_USER_VALUE") return undefined;
  if (!selectStmt) return [[]];
  if (!("SelectStmt" in selectStmt)) return undefined;
  const { valuesLists, limitCount, limitOffset, withClause: innerWith } = selectStmt.SelectStmt;
  if (limitCount || limitOffset || innerWith) return undefined;
  return valuesLists?.map((list) => ("List" in list ? (list.List.items ?? []) : []));
}
