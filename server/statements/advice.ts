import type { Database } from "../../contracts/engine";
import type { StatePart } from "../../contracts/state";
import type { IndexAdvice, StatementPlan } from "../../contracts/statements";
import { SharedReading } from "../base/shared-reading";

const FRESH_MS = 10_000;
const MAX_KEPT = 50;

const READINGS: StatePart<Map<string, SharedReading<unknown>>> = {
  name: "plans and index advice",
  create: () => new Map(),
};

/** Any number of open pages cost the server what one does. */
function shared<T>({ state }: Database, key: string, read: () => Promise<T>): Promise<T> {
  const readings = state.get(READINGS);
  const reading = readings.get(key) ?? new SharedReading(state.clock);
  readings.set(key, reading);
  for (const old of readings.keys()) if (readings.size > MAX_KEPT) readings.delete(old);
  return reading.get(FRESH_MS, read) as Promise<T>;
}

export async function planOf(
  database: Database,
  id: string,
  bigTableRows: number,
): Promise<StatementPlan> {
  const { statements, engine } = database;
  if (!statements) return { plan: null, note: `${engine} keeps no plans.` };
  return shared(database, `plan ${id}`, () => statements.plan(id, bigTableRows));
}

export async function adviceOn(database: Database, id: string): Promise<IndexAdvice> {
  const advise = database.statements?.adviseIndexes;
  if (advise) return shared(database, `indexes ${id}`, () => advise([id]));
  const why = `${database.engine} cannot plan with an index that does not exist, so none is suggested.`;
  return { suggestions: [], triedWith: null, unseen: { why, fix: "" } };
}
