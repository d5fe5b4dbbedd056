// Keeps a rehearsal inside its scratch database. Code that visibly uses files, programs or other
// servers is never run. SQL that is assembled as it runs is restraint.ts's to stop.
import type { Session } from "../connection/session";
import { quoteValue } from "../sql";

export interface Seal {
  /** False if a view, a default or a check calls such a function itself, which nothing can stop. */
  isTight: boolean;
  /** Gives the functions their bodies back, so that the schema can be compared. */
  remove(): Promise<void>;
}

export const SEALED = "a rehearsal may not use files, programs or other servers";

/** Never installed for a rehearsal, so that no copied function can reach another server. */
export const NETWORK_EXTENSIONS = ["dblink", "http", "pg_net", "pg_cron"];

const FUNCTIONS = [
  "dblink\\w*",
  "http_(get|post|put|patch|delete)",
  "pg_read_(binary_)?file",
  "pg_stat_file",
  "pg_ls_\\w+",
  "pg_file_\\w+",
  "lo_(import|export)",
  "pg_(terminate|cancel)_backend",
  "pg_\\w+_replication_slot",
].join("|");

/** Matched on the text, so that they are also found in DO blocks and in dynamic SQL. */
const WAYS_OUT = [
  new RegExp(`\\b(${FUNCTIONS})"?\\s*\\(`, "i"),
  /\bcopy\b[^;]*\b(to|from)\s*(e?'|%|\$)/i,
  /\b(to|from)\s+program\s*(e?'|%|\$)/i,
  /\b(create|alter)\s+(subscription|user\s+mapping|system|foreign\s+data\s+wrapper)\b/i,
  /\bimport\s+foreign\s+schema\b/i,
  /\bcreate\s+extension\b[^;]*(_fdw|\bdblink|\bhttp)\b/i,
  /\blanguage\s+['"]?(pl(perl|python\d?|tcl)u|plsh|plr)\b/i,
];

/** An exception handler for OTHERS does not catch a cancel. */
const REFUSAL = quoteValue(`BEGIN RAISE query_canceled USING MESSAGE = '${SEALED}'; END`);

/** A compiled function, such as dblink, is known by its name. */
const BODIES = `
  SELECT p.oid AS id, prolang AS language, prosrc AS body, lanispl AND NOT lanpltrusted AS "isUntrusted",
    CASE WHEN lanname IN ('c', 'internal') THEN proname || '(' ELSE concat(prosrc, pg_get_function_sqlbody(p.oid)) END AS text
  FROM pg_proc p JOIN pg_language l ON l.oid = prolang WHERE p.oid >= 16384 AND proname !~ '_validator$'`;

const IS_TIGHT = `
  WITH tree(text) AS (
    SELECT ev_action::text FROM pg_rewrite WHERE oid >= 16384 UNION ALL SELECT adbin::text FROM pg_attrdef
    UNION ALL SELECT conbin::text FROM pg_constraint UNION ALL SELECT concat(polqual, polwithcheck) FROM pg_policy)
  SELECT NOT EXISTS (SELECT FROM tree WHERE text ~ (
    SELECT ':funcid (' || string_agg(oid::text, '|') || ') ' FROM pg_proc WHERE proname ~ $1))`;

interface Body {
  id: string;
  language: string;
  body: string;
  isUntrusted: boolean;
  text: string;
}

export function mayLeaveTheServer(sql: string): boolean {
  return WAYS_OUT.some((pattern) => pattern.test(sql));
}

/** For a role that is no superuser, privileges do the work. */
export const NO_SEAL: Seal = { isTight: true, remove: async () => undefined };

/** Gives each function that may leave the server a body that only raises an error. */
export async function seal(admin: Session): Promise<Seal> {
  const leaving = (await admin.select<Body>(BODIES)).filter(
    ({ isUntrusted, text }) => isUntrusted || mayLeaveTheServer(text),
  );
  if (leaving.length > 0)
    await admin.run(
      `UPDATE pg_proc SET prosrc = ${REFUSAL}, prolang = (SELECT oid FROM pg_language WHERE lanname = 'plpgsql') WHERE oid = ANY ($1)`,
      [leaving.map(({ id }) => id)],
    );
  return {
    isTight: (await admin.value(IS_TIGHT, [`^(${FUNCTIONS})$`])) === "t",
    async remove() {
      for (const { id, language, body } of leaving)
        await admin.run(
          `UPDATE pg_proc SET prosrc = $1, prolang = $2 WHERE oid = $3 AND prosrc = ${REFUSAL}`,
          [body, language, id],
        );
    },
  };
}
