import type { CopyStmt, CreateStmt, Node, RangeVar, SelectStmt } from "libpg-query";

/** PostgreSQL's names for the encodings that the web's standard names otherwise. */
const ENCODINGS = new Map(
  Object.entries({
    LATIN7: "iso-8859-13",
    LATIN8: "iso-8859-14",
    LATIN9: "iso-8859-15",
    LATIN10: "iso-8859-16",
    WIN866: "ibm866",
    KOI8R: "koi8-r",
    KOI8U: "koi8-u",
    EUC_CN: "gbk",
    UHC: "euc-kr",
  }),
);

/** Unicode is left to be detected, because a shell may have saved the dump as UTF-16. */
export function declaredEncoding(start: string): string | undefined {
  const name = /^SET (?:LOCAL )?client_encoding (?:=|TO) '([\w-]+)';/im
    .exec(start)?.[1]
    ?.toUpperCase();
  if (!name || /^(UTF-?8|UNICODE|SQL_ASCII)$/.test(name)) return undefined;
  return ENCODINGS.get(name) ?? name.replace(/^WIN(?=\d)/, "windows-").replaceAll("_", "-");
}

const KIND_OF_OBJECT =
  /^(create|alter|drop)\s+(?:(?:or\s+replace|unique|unlogged|temp|temporary|constraint)\s+)*((?:(?:materialized|foreign|default|event|text)\s+)?\w+)/i;

/** Such as "CREATE TABLE". */
export function labelOf(sql: string): string {
  if (/^select\s+(pg_catalog\.)?setval\(/i.test(sql)) return "SELECT setval";
  if (/^select\s+(pg_catalog\.)?set_config\(/i.test(sql)) return "SET";
  const [, verb, object] = KIND_OF_OBJECT.exec(sql) ?? [];
  return (
    object ? `${verb} ${object.replace(/\s+/, " ")}` : (/^\w{1,20}/.exec(sql)?.[0] ?? "SELECT")
  ).toUpperCase();
}

export function namesIn(nodes: Node[] | undefined): string[] | undefined {
  return nodes?.map((node) => {
    if ("String" in node) return node.String.sval ?? "";
    return "ResTarget" in node ? (node.ResTarget.name ?? "") : "";
  });
}

/** The tables whose existing rows a statement changes. */
export function changedTables(node: Node): RangeVar[] {
  if ("TruncateStmt" in node)
    return (node.TruncateStmt.relations ?? []).flatMap((one) =>
      "RangeVar" in one ? one.RangeVar : [],
    );
  if ("UpdateStmt" in node) return [node.UpdateStmt.relation ?? {}];
  if ("DeleteStmt" in node) return [node.DeleteStmt.relation ?? {}];
  return "MergeStmt" in node ? [node.MergeStmt.relation ?? {}] : [];
}

/** Undefined where some of them come from another table or a type. */
export function definedColumns({
  tableElts = [],
  inhRelations,
  ofTypename,
}: CreateStmt): string[] | undefined {
  if (inhRelations || ofTypename || tableElts.some((element) => "TableLikeClause" in element))
    return undefined;
  return tableElts.flatMap((element) =>
    "ColumnDef" in element ? (element.ColumnDef.colname ?? "") : [],
  );
}

/**
 * As pg_dump writes it: from the script itself, in COPY's text format, with no option that changes
 * the rows.
 */
export function isPlainCopy({ filename, whereClause, options = [] }: CopyStmt): boolean {
  const isHarmless = (option: Node): boolean => {
    const { defname, arg } = "DefElem" in option ? option.DefElem : {};
    return defname === "freeze" || (defname === "format" && namesIn(arg && [arg])?.[0] === "text");
  };
  return filename === undefined && !whereClause && options.every(isHarmless);
}

export interface Setting {
  name: string;
  /** Its first value, or "" for one that is no text. Undefined when it goes back to the default. */
  value: string | undefined;
}

const textIn = (node: Node | undefined): string =>
  node && "A_Const" in node ? (node.A_Const.sval?.sval ?? "") : "";

function configCalls({ targetList = [] }: SelectStmt): Setting[] {
  return targetList.flatMap((target) => {
    const call = "ResTarget" in target ? target.ResTarget.val : undefined;
    if (!call || !("FuncCall" in call) || namesIn(call.FuncCall.funcname)?.at(-1) !== "set_config")
      return [];
    const [nameNode, valueNode] = call.FuncCall.args ?? [];
    const name = textIn(nameNode).toLowerCase();
    const value = textIn(valueNode);
    return { name, value: name === "search_path" ? firstName(value) : value };
  });
}

/** Of a list of names that is written as one text. */
function firstName(list: string): string {
  const [, quoted, bare = ""] = /^\s*(?:"((?:[^"]|"")*)"|([^\s,]*))/.exec(list) ?? [];
  return quoted?.replaceAll('""', '"') ?? bare.toLowerCase();
}

/** What a statement sets, with SET or with set_config. */
export function settingsOf(node: Node): Setting[] {
  if ("SelectStmt" in node) return configCalls(node.SelectStmt);
  if (!("VariableSetStmt" in node)) return [];
  const { name = "", args: [first] = [] } = node.VariableSetStmt;
  return [{ name: name.toLowerCase(), value: first && textIn(first) }];
}
