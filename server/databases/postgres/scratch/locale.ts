// A scratch database that sorts and cases text as the target does, or as nearly as the server can.
import { serverErrorOf } from "../connection/query-errors";
import type { Session } from "../connection/session";
import { quoteName, quoteValue } from "../sql";
import { createDatabase, type Host } from "./host";
import { succeeds } from "./statements";
import type { Locale, TargetProfile } from "./target-profile";

/** An unknown locale, one that does not suit the encoding, or a provider that the server lacks. */
const UNSUITABLE = ["42809", "22023", "0A000", "42601", "42P17"];

/** "de_DE.UTF-8" is "de-DE" to ICU. */
function languageTagOf(locale: string): string | undefined {
  return /^[a-z]{2,3}(?:[_-][A-Z]{2})?(?![a-z])/.exec(locale)?.[0].replace("_", "-");
}

function exactOptions({ provider, name, rules, collate, ctype }: Locale, version: number): string {
  const libc = `LC_COLLATE ${quoteValue(collate)} LC_CTYPE ${quoteValue(ctype)}`;
  if (provider === "b") return `${libc} LOCALE_PROVIDER builtin BUILTIN_LOCALE ${quoteValue(name)}`;
  if (provider === "c") return version >= 15 ? `${libc} LOCALE_PROVIDER libc` : libc;
  const tailoring = rules ? `ICU_RULES ${quoteValue(rules)}` : "";
  return `${libc} LOCALE_PROVIDER icu ICU_LOCALE ${quoteValue(name)} ${tailoring}`;
}

/** The target's own first, and then ever plainer ones. */
function candidatesFor(locale: Locale): Locale[] {
  const plain: Locale = { ...locale, collate: "C", ctype: "C" };
  const language = languageTagOf(locale.name ?? locale.collate);
  const libc = { ...plain, provider: "c", name: null } as const;
  return [
    locale,
    ...(locale.provider === "c" ? [] : [plain]),
    ...(language ? [{ ...plain, provider: "i", name: language } as const] : []),
    { ...plain, provider: "b", name: "C.UTF-8" },
    { ...libc, ctype: "C.UTF-8" },
    libc,
  ];
}

/** Creates the database. Returns a note if its locale is not the target's. */
export async function createDatabaseLike(host: Host, locale: Locale): Promise<string | undefined> {
  let failure: unknown;
  for (const candidate of candidatesFor(locale)) {
    const options = exactOptions(candidate, host.version);
    try {
      await createDatabase(host, `ENCODING ${quoteValue(locale.encoding)} ${options}`);
    } catch (error) {
      if (!UNSUITABLE.includes(serverErrorOf(error)?.code ?? "")) throw error;
      failure = error;
      continue;
    }
    const wanted = locale.name ?? locale.collate;
    const used = candidate.name ?? candidate.ctype;
    if (
      candidate === locale ||
      (candidate.provider === locale.provider && candidate.name && used === wanted)
    )
      return undefined;
    return `The scratch server lacks the target's locale ${wanted}, so text was sorted and compared as in ${used}.`;
  }
  throw failure;
}

/** Those of the system's collations that the target uses, or that the plan may name. */
const SYSTEM_COLLATIONS = `
  SELECT DISTINCT collname AS name FROM pg_collation c WHERE collnamespace = 'pg_catalog'::regnamespace
    AND (strpos($1, collname) > 0 OR oid IN (SELECT refobjid FROM pg_depend WHERE refclassid = c.tableoid AND deptype = 'n'))
    AND collname NOT IN ('C', 'POSIX', 'default')`;

/** A server's collations are those of its operating system. This supplies the ones it lacks. */
export async function supplyCollations(
  admin: Session,
  profile: TargetProfile,
  planText: string,
): Promise<string[]> {
  const words = planText.match(/collat\w*\s[^;]{1,200}/gi)?.join(" ") ?? "";
  const wanted = await profile.read((target) =>
    target.select<{ name: string }>(SYSTEM_COLLATIONS, [words.replace(/\P{ASCII}/gu, " ")]),
  );
  const supplied: string[] = [];
  for (const { name } of wanted) {
    const create = `CREATE COLLATION pg_catalog.${quoteName(name)}`;
    if (await succeeds(admin, `SELECT '' COLLATE pg_catalog.${quoteName(name)}`)) continue;
    const similar = `${create} (provider = icu, locale = ${quoteValue(languageTagOf(name) ?? "und")})`;
    if ((await succeeds(admin, similar)) || (await succeeds(admin, `${create} FROM "C"`)))
      supplied.push(name);
  }
  return supplied;
}
