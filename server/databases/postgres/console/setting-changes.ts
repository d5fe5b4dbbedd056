import type { Node, VariableSetStmt } from "libpg-query";
import { wordsOf } from "../review/syntax";
import { quoteName } from "../sql";

/** What a SET, a RESET or a plain call of set_config() asks for. */
export interface SettingChange {
  /** In lower case. Undefined for RESET ALL. */
  name: string | undefined;
  /**
   * As it was typed, where that is a constant. The server's own spelling is read after the
   * statement has run.
   */
  typed: string | undefined;
  resets: boolean;
  isLocal: boolean;
}

const textOf = (node: Node | undefined): string | undefined =>
  node && "A_Const" in node && node.A_Const.sval ? (node.A_Const.sval.sval ?? "") : undefined;

function changesOfSet({
  kind,
  name,
  args = [],
  is_local: isLocal = false,
}: VariableSetStmt): SettingChange[] {
  if (kind === "VAR_SET_MULTI") return [];
  const resets = kind === "VAR_RESET" || kind === "VAR_RESET_ALL" || kind === "VAR_SET_DEFAULT";
  const lowerName = name?.toLowerCase();
  const words = args.flatMap((argument) => textOf(argument) ?? []);
  const typed = words.length
    ? (lowerName === "search_path" ? words.map(quoteName) : words).join(", ")
    : undefined;
  return [{ name: lowerName, typed, resets, isLocal }];
}

function changeOfCall(target: Node): SettingChange | undefined {
  const call = "ResTarget" in target ? target.ResTarget.val : undefined;
  if (!call || !("FuncCall" in call)) return undefined;
  if (!/^(pg_catalog\.)?set_config$/.test(wordsOf(call.FuncCall.funcname).join(".")))
    return undefined;
  const [first, value, last] = call.FuncCall.args ?? [];
  const name = textOf(first)?.toLowerCase();
  const local = last && "A_Const" in last ? last.A_Const.boolval : undefined;
  if (!name || !local || !value || !("A_Const" in value || "ParamRef" in value)) return undefined;
  const resets = "A_Const" in value && value.A_Const.isnull === true;
  return { name, typed: textOf(value), resets, isLocal: local.boolval === true };
}

/**
 * Empty unless the statement does nothing else. A set_config() among other work may run any number
 * of times.
 */
export function settingChangesOf(node: Node | undefined): SettingChange[] {
  if (node && "VariableSetStmt" in node) return changesOfSet(node.VariableSetStmt);
  if (!node || !("SelectStmt" in node)) return [];
  const { targetList = [], limitOption: _limit, op: _op, ...clauses } = node.SelectStmt;
  const changes = targetList.flatMap((target) => changeOfCall(target) ?? []);
  return Object.keys(clauses).length === 0 && changes.length === targetList.length ? changes : [];
}
