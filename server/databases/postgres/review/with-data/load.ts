// Puts a snapshot into the scratch database. The rows must arrive as they are, also those that a
// NOT VALID constraint would refuse, and whichever other tables are missing. So a table's indexes,
// checks and triggers are switched off in the catalog while it loads, which takes a superuser.
import type { ReviewProgress } from "../../../../../contracts/review";
import type { TableName } from "../../../../../contracts/tables";
import { isStudioError } from "../../../../base/errors";
import { serverErrorOf } from "../../connection/query-errors";
import type { Session } from "../../connection/session";
import { quoteName, quoteTable, quoteValue } from "../../sql";
import { labelOf } from "../rehearsal/shapes";
import type { Arrival } from "./arrivals";
import { copyInto, type Missing, SAME_TEXT, type Snapshot } from "./snapshot";
import { feed } from "./spool";

interface Switches {
  id: string;
  name: string;
  kind: string;
  checks: number;
  hasTriggers: boolean;
  hasIndex: boolean;
  /** The valid ones. */
  indexes: string[];
}

const SWITCHES = `
  SELECT c.oid AS id, json_build_array(n.nspname, c.relname)::jsonb::text AS name, c.relkind AS kind, c.relchecks AS checks,
    c.relhastriggers AS "hasTriggers", c.relhasindex AS "hasIndex",
    ARRAY(SELECT indexrelid::regclass::text FROM pg_index WHERE indrelid = c.oid AND indisvalid) AS indexes
  FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace WHERE c.oid >= 16384 AND c.relkind IN ('r', 'm')`;

/** A domain's check is skipped while it passes for a trigger. */
const suspendDomainChecks = (isOff: boolean): string =>
  `UPDATE pg_constraint SET contype = '${isOff ? "t" : "c"}' WHERE contypid >= 16384 AND contype = '${isOff ? "c" : "t"}'`;

const SET_SEQUENCES = `
  SELECT setval(c.oid, s.value, s."isCalled")
  FROM json_to_recordset($1) s(schema name, "table" name, value int8, "isCalled" bool)
  JOIN pg_namespace n ON n.nspname = s.schema JOIN pg_class c ON c.relnamespace = n.oid AND c.relname = s.table
  JOIN pg_sequence ON seqrelid = c.oid AND s.value BETWEEN seqmin AND seqmax`;

function keyOf({ schema, table }: TableName): string {
  return `[${JSON.stringify(schema)}, ${JSON.stringify(table)}]`;
}

async function loadTable(
  admin: Session,
  { arrivals, encoding }: Snapshot,
  arrival: Arrival,
  { id, kind, checks, hasTriggers, hasIndex, indexes }: Switches,
): Promise<void> {
  const table = arrival.relation;
  const name = quoteTable(table);
  // As a plain table, a materialized view takes the rows that it has on the target, stale or not.
  await admin.run(
    `BEGIN; ${SAME_TEXT}; SET LOCAL session_replication_role = replica; SET LOCAL maintenance_work_mem = '256MB';
     UPDATE pg_class SET relkind = 'r', relchecks = 0, relhastriggers = false WHERE oid = ${id};
     TRUNCATE ONLY ${name}; UPDATE pg_class SET relhasindex = false WHERE oid = ${id}`,
  );
  const options = `FREEZE, ENCODING ${quoteValue(encoding)}`;
  await feed(
    admin,
    copyInto(name, table.columns.map(quoteName), options),
    arrivals.rowsOf(arrival),
  );
  if (arrival.state === "broken") return admin.rollBack();
  // The planner should know the table as it does on the target. A sample of 3,000 rows will do.
  const statistics = table.isAnalyzed
    ? `SET LOCAL default_statistics_target = 10; ANALYZE ${name}`
    : `UPDATE pg_class SET reltuples = -1, relpages = 0 WHERE oid = ${id}`;
  const finish = [
    `UPDATE pg_class SET relkind = '${kind}', relchecks = ${checks}, relhastriggers = ${hasTriggers}, relhasindex = ${hasIndex} WHERE oid = ${id}`,
    `UPDATE pg_index SET indisready = false WHERE indrelid = ${id} AND NOT indisvalid`,
    ...indexes.map((index) => `REINDEX INDEX ${index}`),
    statistics,
    "COMMIT",
  ];
  await admin.run(finish.join("; "));
}

/** Waits for the whole snapshot. Gives the tables that were read, but could not be loaded. */
export async function loadSnapshot(
  admin: Session,
  snapshot: Snapshot,
  onProgress?: (progress: ReviewProgress) => void,
): Promise<Missing[]> {
  const { arrivals, sequences, reach, wanted } = snapshot;
  const built = new Map((await admin.select<Switches>(SWITCHES)).map((one) => [one.name, one]));
  const views = [...reach.reached, ...reach.others].filter(({ kind }) => kind === "m");
  for (const view of views)
    await admin.run("UPDATE pg_class SET relispopulated = $1 WHERE oid = $2", [
      String(view.isPopulated),
      built.get(keyOf(view))?.id ?? null,
    ]);
  await admin.run(SET_SEQUENCES, [JSON.stringify(sequences)]);

  const failed: Arrival[] = [];
  let done = 0;
  await admin.run(suspendDomainChecks(true));
  for await (const arrival of arrivals.tables()) {
    // A ledger is not built, and neither is a table that the scratch server cannot hold.
    const switches = built.get(keyOf(arrival.relation));
    if (!switches) continue;
    onProgress?.({
      phase: "copy",
      subject: labelOf(arrival.relation),
      done: done++,
      total: wanted,
    });
    try {
      await loadTable(admin, snapshot, arrival, switches);
    } catch (error) {
      if (!serverErrorOf(error) || isStudioError(error, "connection_lost")) throw error;
      await admin.rollBack();
      failed.push(arrival);
    }
  }
  await admin.run(suspendDomainChecks(false));
  await snapshot.read;
  return snapshot.tables
    .filter(({ id }) => failed.some(({ relation }) => relation.id === id))
    .map((table) => ({ ...table, why: "unreadable" }));
}
