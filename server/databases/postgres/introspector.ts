import type { Introspector } from "../sql/introspector";
import type { Statement } from "../sql/statement";
import { readForeignKeys } from "./catalog/catalog";
import { byteWarnings, relationWarnings } from "./catalog/read-warnings";
import { assertPopulated, type Relation, readRelation } from "./catalog/relation";
import { createAddressTracer } from "./changes/address-tracer";
import { readInterceptors } from "./changes/interceptors";
import { locateError } from "./changes/locate-error";
import { unknownTypeWarnings } from "./changes/unknown-types";
import type { Session } from "./connection/session";

/** The planner's estimate reads no rows, and works for views and filters alike. */
async function estimateRows(session: Session, source: Statement): Promise<string> {
  const plan = await session.value(`EXPLAIN (FORMAT JSON) SELECT ${source.sql}`, source.parameters);
  const [{ Plan }] = JSON.parse(plan ?? "") as [{ Plan: { "Plan Rows": number } }];
  return BigInt(Math.round(Plan["Plan Rows"])).toString();
}

export const postgresIntrospector: Introspector<Session, Relation> = {
  readTable: readRelation,
  readForeignKeys,
  assertReadable: assertPopulated,
  readWarnings: async (session, relation, rows) => [
    ...(await relationWarnings(session, relation)),
    ...byteWarnings(relation, rows),
  ],
  estimateRows: (session, _relation, source) => estimateRows(session, source),
  readInterceptors,
  valueWarnings: unknownTypeWarnings,
  locateError,
  createTracer: createAddressTracer,
};
