import type { StatementAdvisor, StatementPlan } from "../../../contracts/statements";
import { isStudioError, messageOf } from "../../base/errors";
import { readSample } from "./activity/statements";
import { serverErrorOf } from "./connection/query-errors";
import type { Session } from "./connection/session";
import { readTransaction } from "./connection/transaction";
import { readPlan } from "./console/plan/read-plan";
import type { MysqlConnections } from "./pools";

const TIMEOUT_MS = 5000;

/** The optimizer evaluates some subqueries and stored functions while it plans. */
const PLAIN_SELECT = /^SELECT\b(?![\s\S]*\b(SELECT|INTO|FOR UPDATE|FOR SHARE|LOCK IN)\b)/i;
const HAS_PLACEHOLDERS = /\?|\.\.\./;

const noPlan = (note: string): StatementPlan => ({ plan: null, note });

/** A stored function's name is quoted in a digest, as are those of some built-in ones. */
async function callsStoredFunction(session: Session, digest: string): Promise<boolean> {
  const names = [...digest.matchAll(/`([^`]+)` \(/g)].map(([, name]) => name ?? "");
  if (names.length === 0) return false;
  const sql = `SELECT 1 FROM information_schema.ROUTINES WHERE ROUTINE_NAME IN (${names.map(() => "?")}) LIMIT 1`;
  return (await session.value(sql, names)) !== null;
}

async function planOf(
  session: Session,
  database: string | null,
  id: string,
  bigTableRows: number,
): Promise<StatementPlan> {
  const found = await readSample(session, database, id);
  if (!found) return noPlan("The server no longer has its text.");
  const { digest, sample } = found;
  // A long digest is cut short, so the example is looked at too.
  const texts = [digest, (sample ?? digest).replace(/^[\s\S]*?(?=\bSELECT\b)/i, "")];
  if (
    !texts.every((text) => PLAIN_SELECT.test(text)) ||
    (await callsStoredFunction(session, digest))
  )
    return noPlan(
      "Only a SELECT without subqueries, locks or stored functions can be planned without running any of it. Put in values, and explain it in the console.",
    );
  if (sample === null && HAS_PLACEHOLDERS.test(digest))
    return noPlan(
      "The server kept no whole example of it, and cannot plan without values. Put in values, and explain it in the console.",
    );
  try {
    // A digest has a space after a function's name, which COUNT and others do not allow.
    const sql = sample ?? digest.replace(/(`[^`]*`)|\b([A-Z_]+) (?=\()/g, "$1$2");
    const { plan } = await readPlan(session, sql, "plan", bigTableRows);
    const note = sample
      ? "The plan for one example that the server kept."
      : "The plan as it is now.";
    return { plan, note };
  } catch (error) {
    if (!serverErrorOf(error) || isStudioError(error, "connection_lost")) throw error;
    return noPlan(`The server would not plan it: ${messageOf(error)}`);
  }
}

export function createAdvisor({ main }: MysqlConnections): StatementAdvisor {
  return {
    plan: (id, bigTableRows) =>
      readTransaction(main, { timeoutMs: TIMEOUT_MS }, (session) =>
        planOf(session, main.endpoint.database, id, bigTableRows),
      ),
  };
}
