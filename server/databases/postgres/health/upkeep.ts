import { formatCount } from "../../../../lib/format";
import { writesAreUncounted } from "./blind-spots";
import { type PostgresCheck, percent, TABLES } from "./check";

const MIN_ROWS = 10_000;
/** Twice what sets autovacuum going by default, so a finding means that it is not keeping up. */
const DEAD_SHARE = 0.4;
const CHANGED_SHARE = 0.2;

const ago = (times: string): string => `to_char(greatest(${times}), 'YYYY-MM-DD HH24:MI TZ')`;

const UPKEEP = `
  SELECT * FROM (
    SELECT name, greatest(reltuples, 0)::int8 AS estimated, pg_stat_get_live_tuples(oid) AS live, pg_stat_get_dead_tuples(oid) AS dead,
      pg_stat_get_mod_since_analyze(oid) AS changed,
      ${ago("pg_stat_get_last_vacuum_time(oid), pg_stat_get_last_autovacuum_time(oid)")} AS vacuumed,
      ${ago("pg_stat_get_last_analyze_time(oid), pg_stat_get_last_autoanalyze_time(oid)")} AS analyzed,
      coalesce(reloptions && '{autovacuum_enabled=false,autovacuum_enabled=off}', false) AS "isExempt"
    FROM (${TABLES}) t WHERE relkind <> 'p') upkeep
  WHERE greatest(dead, changed) >= ${MIN_ROWS} ORDER BY greatest(dead, changed) DESC`;

interface Upkeep
  extends Record<"estimated" | "live" | "dead" | "changed", number>,
    Record<"vacuumed" | "analyzed", string | null> {
  name: string;
  isExempt: boolean;
}

/** The live count starts from zero after a reset of the statistics, while the planner's stays. */
const rowsOf = ({ live, estimated }: Upkeep): number => Math.max(live, estimated, 1);
const lastTime = (time: string | null, verb: string): string =>
  time ? `It was last ${verb} at ${time}.` : `There is no record of it being ${verb}.`;
const reenable = ({ name, isExempt }: Upkeep): string =>
  isExempt ? `\nALTER TABLE ${name} RESET (autovacuum_enabled);` : "";

export const deadRows: PostgresCheck = {
  id: "dead-rows",
  title: "Dead rows",
  group: "maintenance",
  blindness: writesAreUncounted,
  run: async (session) => ({
    summary: `No table has dead rows beyond ${percent(DEAD_SHARE)} of its live ones.`,
    findings: (await session.select<Upkeep>(UPKEEP))
      .filter((table) => table.dead >= Math.max(MIN_ROWS, DEAD_SHARE * rowsOf(table)))
      .map((table) => ({
        severity: "warn",
        object: table.name,
        message: `It has ${formatCount(table.dead)} dead rows beside ${formatCount(table.live)} live ones. ${lastTime(table.vacuumed, "vacuumed")}`,
        fix: `VACUUM (ANALYZE) ${table.name};${reenable(table)}`,
      })),
  }),
};

export const staleStatistics: PostgresCheck = {
  id: "stale-statistics",
  title: "Stale statistics",
  group: "maintenance",
  blindness: writesAreUncounted,
  run: async (session) => ({
    summary: `No table has changed by ${percent(CHANGED_SHARE)} since it was analyzed.`,
    findings: (await session.select<Upkeep>(UPKEEP))
      .filter((table) => table.changed >= Math.max(MIN_ROWS, CHANGED_SHARE * rowsOf(table)))
      .map((table) => ({
        severity: "warn",
        object: table.name,
        message: `The planner does not know of ${formatCount(table.changed)} changes to its ${formatCount(table.live)} rows. ${lastTime(table.analyzed, "analyzed")}`,
        fix: `ANALYZE ${table.name};${reenable(table)}`,
      })),
  }),
};
