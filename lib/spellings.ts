import type { Spellings, SqlSpellings } from "../contracts/spellings";

/** The long names of types take more room than most headings have. */
export function shortType(type: string, { shortTypes }: Spellings): string {
  return shortTypes.reduce(
    (name, [pattern, replacement]) => name.replace(new RegExp(pattern), replacement),
    type,
  );
}

/** A name as someone would type it: in quotes only if it needs them. */
export function nameInSql(name: string, sql: SqlSpellings): string {
  const { quote, foldsNames, reservedWords } = sql;
  const lowerCase = name.toLowerCase();
  const isPlain =
    /^[a-z_]\w*$/i.test(name) &&
    (!foldsNames || name === lowerCase) &&
    !reservedWords.includes(lowerCase);
  return isPlain ? name : quote + name.replaceAll(quote, quote + quote) + quote;
}
