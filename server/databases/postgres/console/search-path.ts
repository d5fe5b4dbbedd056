import type { ResultWarning } from "../../../../contracts/console";
import type { Session } from "../connection/session";

const LISTED_NAME = /"((?:[^"]|"")*)"|[^,\s]+/g;

/** These stand for a schema that need not exist. */
const PLACEHOLDERS = ["", "$user", "pg_temp"];

function namesIn(searchPath: string): string[] {
  return [...searchPath.matchAll(LISTED_NAME)].map(([bare, quoted]) =>
    quoted === undefined ? bare.toLowerCase() : quoted.replaceAll('""', '"'),
  );
}

/**
 * The server passes over a schema that is missing, so a misspelt name would send writes to the next
 * one.
 */
export async function checkSearchPath(
  session: Session,
  searchPath: string,
): Promise<ResultWarning[]> {
  const { rows } = await session.run("SELECT pg_catalog.unnest(pg_catalog.current_schemas(true))");
  const known = [...PLACEHOLDERS, ...rows.map(([name]) => name)];
  return namesIn(searchPath)
    .filter((name) => !known.includes(name))
    .map((name) => ({
      kind: "missing",
      message: `The schema "${name}" does not exist, or you may not use it. Names are looked for in the rest of the search path.`,
    }));
}
