import type { Clock } from "../../contracts/clock";
import type { Database } from "../../contracts/engine";
import type { StatePart } from "../../contracts/state";
import { type Caller, isMaskedFor, permissionsOn } from "../access/caller";
import { assertVisible, visibleNames, withoutHiddenSchemas } from "../access/hidden";
import { maskedDatabase } from "../masking/masked-database";
import { noteWrite } from "../read-replicas/last-writes";
import { routed } from "../read-replicas/routed";
import { currentStudio, type Studio } from "../runtime/studio";

/** All that an operation works with, apart from its input. */
export interface Context {
  /** With their permissions on the operation's database. */
  caller: Caller;
  /** Aborts when the caller goes away. Reads stop with it; writes do not. */
  signal: AbortSignal | undefined;
  studio: Studio;
  clock: Clock;
  /** Inside an audited operation: its entry. */
  auditEntry?: string | undefined;
  /**
   * As the caller may read it: for a viewer, its tables are read as the role of readOnlyUrl, and
   * only an admin gets its masked columns.
   */
  getDatabase(name: string): Database;
  /** As `getDatabase`, but its tables are read as the role of readOnlyUrl for anyone. */
  getAsReader(name: string): Database;
  /** Like `getDatabase`, it knows none on which the caller has the role `none`. */
  allDatabases(): Database[];
  /** Keeps the database from being removed until the operation ends, and the next reads off its replicas. */
  beginWrite(database: Database): void;
}

const WRITING_OPERATIONS: StatePart<Set<Context>> = {
  name: "writing operations",
  create: () => new Set(),
  unfinishedWrites: (writing) => (writing.size > 0 ? ["a write that is still running"] : []),
};

export const studioOf = (caller: Caller): Studio => caller.studio ?? currentStudio();

/** Lends a context for the length of one operation. */
export async function withContext<T>(
  studio: Studio,
  caller: Caller,
  work: (context: Context) => Promise<T>,
): Promise<T> {
  const written: Database[] = [];
  function openDatabase(name: string, asReader: boolean): Database {
    assertVisible(studio, caller, name);
    const forViewer = !permissionsOn(caller, name).includes("write");
    const whole = routed(studio, studio.databases.get(name, { forViewer: forViewer || asReader }));
    const database = withoutHiddenSchemas(studio, caller, whole);
    if (!isMaskedFor(caller, name)) return database;
    return maskedDatabase(database, { isViewer: forViewer, own: studio.databases.get(name) });
  }
  const getDatabase = (name: string): Database => openDatabase(name, false);
  const context: Context = {
    caller,
    signal: caller.signal,
    studio,
    clock: studio.clock,
    getDatabase,
    getAsReader: (name) => openDatabase(name, true),
    allDatabases: () => visibleNames(studio, caller).map(getDatabase),
    beginWrite(database) {
      written.push(database);
      database.state.get(WRITING_OPERATIONS).add(context);
    },
  };
  try {
    return await work(context);
  } finally {
    for (const { state } of written) state.get(WRITING_OPERATIONS).delete(context);
    for (const database of new Map(written.map((one) => [one.state, one])).values())
      await noteWrite(studio, database);
  }
}
