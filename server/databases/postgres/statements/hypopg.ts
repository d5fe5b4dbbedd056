import { serverErrorOf } from "../connection/query-errors";
import type { Session } from "../connection/session";
import type { CostWith } from "./choose-indexes";
import { planIfAny } from "./generic-plan";

/** Undefined unless the extension is installed in this database, and the role may use it. */
export async function costsByHypopg(session: Session): Promise<CostWith | undefined> {
  const home = await session.value(
    `SELECT extnamespace::regnamespace FROM pg_extension
     WHERE extname = 'hypopg' AND has_schema_privilege(extnamespace, 'USAGE')`,
  );
  if (home === null) return undefined;
  return async (statement, indexes) => {
    try {
      return await session.attempt(async () => {
        for (const { inTransaction } of indexes)
          await session.run(`SELECT ${home}.hypopg_create_index($1)`, [inTransaction.up]);
        return (await planIfAny(session, statement))?.cost;
      });
    } catch (error) {
      // As for a column whose type has no order.
      if (serverErrorOf(error)?.severity === "ERROR") return undefined;
      throw error;
    } finally {
      // Its indexes outlive the transaction, and a pooler would pass them on to someone else.
      await session.runToEnd(`SELECT ${home}.hypopg_reset()`).catch(() => session.drop());
    }
  };
}
