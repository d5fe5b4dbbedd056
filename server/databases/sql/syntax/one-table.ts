/** A word, a sign, or something in quotes, which `text` gives without them. */
export interface Piece {
  text: string;
  isQuoted: boolean;
}

const CLAUSES_AFTER_FROM = ["WHERE", "ORDER", "LIMIT", "OFFSET", "FETCH", "FOR", "WINDOW", ";"];
const MERGES_ROWS = ["UNION", "INTERSECT", "EXCEPT", "MINUS", "GROUP", "HAVING"];
const STARTS_QUERY = ["SELECT", "VALUES", "TABLE", "WITH"];

/** As in `IS DISTINCT FROM`, which starts no clause. */
const isFromClause = (keys: string[], at: number): boolean =>
  keys[at] === "FROM" && keys[at - 1] !== "DISTINCT";

/** The places of the pieces that are not inside brackets, with the opening brackets. */
function outerPlaces(keys: string[]): number[] {
  let depth = 0;
  return [...keys.keys()].filter((at) => {
    const isOuter = depth === 0;
    depth += Number(keys[at] === "(") - Number(keys[at] === ")");
    return isOuter;
  });
}

/**
 * The name of the table, for a SELECT that takes each row from one row of it. A server's field
 * metadata cannot tell that alone: it names the same table for both sides of a self-join.
 * `seesThroughSubqueries` is for a server that also gives a subquery's column that of its table.
 */
export function onlyTableOf(pieces: Piece[], seesThroughSubqueries = false): string | undefined {
  const keys = pieces.map(({ text, isQuoted }) => (isQuoted ? '"' : text.toUpperCase()));
  const outer = outerPlaces(keys);
  const from = outer.find((at) => isFromClause(keys, at));
  if (keys[0] !== "SELECT" || from === undefined) return undefined;
  if (outer.some((at) => MERGES_ROWS.includes(keys[at] ?? ""))) return undefined;
  if (seesThroughSubqueries && keys.slice(1, from).some((key) => STARTS_QUERY.includes(key)))
    return undefined;
  const end = outer.find((at) => at > from && CLAUSES_AFTER_FROM.includes(keys[at] ?? ""));
  const shape = keys
    .slice(from + 1, end)
    .map((key) => (key === "AS" ? "a" : key.replace(/^["\w\u0080-\uffff].*/s, "n")))
    .join("");
  const [, name] = /^(n(?:\.n){0,2})(?:a?n)?$/.exec(shape) ?? [];
  return name && pieces[from + name.length]?.text;
}
