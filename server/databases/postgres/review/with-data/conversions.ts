// Tells a value that only changed its type from one that was cut, rounded or replaced. It works on
// the temporary table `changed`, whose rows have the texts `was` and `now`.
import { isStudioError } from "../../../../base/errors";
import { serverErrorOf } from "../../connection/query-errors";
import type { Session } from "../../connection/session";
import type { ColumnShape } from "../rehearsal/shapes";
import type { Surviving } from "./pairs";

/** A length or a precision would round the value that is to be compared. */
function unlimited({ baseName }: ColumnShape): string {
  return `pg_catalog."${baseName.replace(/^(_?)bit$/, "$1varbit")}"`;
}

/** Conditions under which the new value is the old one in another spelling. */
function waysToBeKept({ old, now }: Surviving): string[] {
  const from = unlimited(old);
  const to = unlimited(now);
  if (old.category === "S" && now.category === "S") return ["rtrim(was, ' ') = rtrim(now, ' ')"];
  // Leading zeros belong to a postcode or a phone number.
  if (old.category === "S" && now.category === "N" && now.baseName !== "money")
    return ["was::numeric = now::numeric AND was !~ '^\\s*0\\d'"];
  if (old.category === "S" && now.category === "D")
    return ["was::timestamptz = now::timestamptz", "was::time = now::time AND was !~ '\\d-\\d'"];
  const comesBack = [
    `was::${from}::text = now::${to}::${from}::text`,
    `was::${from} = now::${to}::${from}`,
    `was::${from}::text = now::${from}::text`,
  ];
  const wrapped = [
    "ARRAY[was] = now::text[]",
    `to_jsonb(was::${from}) = now::jsonb`,
    `was::${from} = (now::jsonb #>> '{}')::${from}`,
  ];
  // A float's own text is exact, while its cast to numeric keeps only 15 digits.
  if (old.category === "N" && now.category === "N")
    return [...comesBack.slice(0, 2), "was::numeric = now::numeric"];
  const isParsed = old.category === "S" || /json/.test(old.baseName);
  return [...(isParsed ? [`was::${to}::text = now::${to}::text`] : comesBack), ...wrapped];
}

/** A condition that does not apply to these types or values holds for no row. */
async function tryOn(admin: Session, sql: string): Promise<number> {
  try {
    return (await admin.attempt(() => admin.run(sql))).affected;
  } catch (error) {
    if (!serverErrorOf(error) || isStudioError(error, "connection_lost")) throw error;
    return 0;
  }
}

/** Takes the values that were only converted out of `changed`. */
export async function setAsideKept(admin: Session, column: Surviving, all: number): Promise<void> {
  // An attribute that is added to or dropped from a composite type is nothing while it is NULL.
  const isSameFields = `translate(was, ',"\\', '') = translate(now, ',"\\', '')`;
  const isComposite = column.old.category === "C" || column.old.isArray;
  const ways = column.isRetyped ? waysToBeKept(column) : [];
  if (!column.isRetyped && isComposite)
    ways.push(`${isSameFields} AND was ~ '^[{"]*\\(' AND length(was) <> length(now)`);
  let left = all;
  for (const way of ways)
    if (left > 0) left -= await tryOn(admin, `DELETE FROM changed WHERE ${way}`);
}

/**
 * Marks as lost what the new type could not hold: a value that is cut or rounded, or that can no
 * longer be told from another.
 */
export async function markCut(admin: Session, { old, now }: Surviving): Promise<void> {
  const mark = (where: string) =>
    tryOn(admin, `UPDATE changed SET is_lost = true WHERE NOT is_lost AND ${where}`);
  await mark(`was::${unlimited(old)}::${now.type}::text = now::${now.type}::text`);
  await mark("now IN (SELECT now FROM changed GROUP BY now HAVING min(was) <> max(was))");
}
