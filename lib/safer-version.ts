import type { Proof } from "../contracts/safer-version";

const MAX_NAMED = 5;

function listed(names: string[]): string {
  const more = names.length > MAX_NAMED ? `, and ${names.length - MAX_NAMED} more` : "";
  return names.slice(0, MAX_NAMED).join(", ") + more;
}

/** What was proved, followed by what was not. */
export function describeProof({ comparedRows, missing, varying }: Proof): [string, ...string[]] {
  const limits = [
    !comparedRows && "No rows were copied, so existing rows were not compared.",
    missing.length > 0 && `These could not be copied, and were not compared: ${listed(missing)}.`,
    varying.length > 0 &&
      `These differ between any two runs of the original too, and were not compared: ${listed(varying)}.`,
  ].filter((limit) => limit !== false);
  const rows = missing.length ? ", with the same rows in the tables that were copied" : " and rows";
  const same = comparedRows ? `schema${rows}` : "schema";
  return [`Both versions were rehearsed, and end at the same ${same}.`, ...limits];
}
