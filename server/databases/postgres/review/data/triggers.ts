import { quoteName } from "../../sql";
import { type ColumnShape, descendantsOf, labelOf, type TriggerShape } from "../rehearsal/shapes";
import { HIT, KEY, type Rows } from "./model";
import type { Scope } from "./scope";

/** Bits of pg_trigger.tgtype. */
const EVENTS = { insert: 4, delete: 8, update: 16, truncate: 32 };
const FOR_EACH_ROW = 1;
const BEFORE = 2;

type Event = keyof typeof EVENTS;

const CLOCK = String.raw`(?:(?:now|(?:clock|statement|transaction)_timestamp) ?\( ?\)|(?:current_|local)timestamp(?:\(\d\))?)`;
const NOW = String.raw`(?:\(?${CLOCK}(?: at time zone 'utc')?\)?|timezone\('utc'(?:::text)?, ?${CLOCK}\))`;
const STAMP = String.raw`new\.(\w+|"\w+") ?:?= ?${NOW} ?; ?`;
const ONLY_STAMPS = new RegExp(`^begin (?:${STAMP})+return new ?; ?end ?;?$`, "i");

/** The names that a trigger sets to the current time, if it does nothing else. */
function namesStampedBy({ catalog }: Scope, trigger: TriggerShape): string[] | undefined {
  const source = catalog.functions.find(({ id }) => id === trigger.functionId)?.source;
  // PostgreSQL's own extension for this.
  if (source === undefined && trigger.functionName === "moddatetime")
    return trigger.type & EVENTS.insert ? undefined : trigger.arguments.split("\\000").slice(0, 1);
  const code = (source ?? "").replace(/--.*/g, "").replace(/\s+/g, " ").trim();
  if (!ONLY_STAMPS.test(code)) return undefined;
  return [...code.matchAll(new RegExp(STAMP, "gi"))].map(([, name = ""]) =>
    name.startsWith('"') ? name.slice(1, -1) : name.toLowerCase(),
  );
}

/** Whether the column can take the current time whatever else its row holds. */
function takesAnyTime({ table }: Scope, column: ColumnShape): boolean {
  const rules = table.rules.filter(({ columns }) => columns.includes(column.number));
  const isTime = /^timestamp(tz)?$/.test(column.baseName) && !column.generated;
  return isTime && rules.every(({ kind }) => kind === "index");
}

/** The columns of an `updated_at` trigger. Undefined unless the trigger is shown to be harmless. */
function columnsStampedBy(scope: Scope, trigger: TriggerShape): ColumnShape[] | undefined {
  const { columns } = scope.table;
  const isBeforeEachRow = (trigger.type & (BEFORE | FOR_EACH_ROW)) === (BEFORE | FOR_EACH_ROW);
  const names = isBeforeEachRow ? namesStampedBy(scope, trigger) : undefined;
  const stamped = columns.filter((one) => names?.includes(one.name) && takesAnyTime(scope, one));
  if (!names || stamped.length !== new Set(names).size) return undefined;
  if (!trigger.isConditional) return stamped;
  // It must not matter whether it fires, and a WHEN that compares rows needs types that compare.
  const compares = columns.every(
    ({ baseName, category }) => !/^_?(json|xml)$/.test(baseName) && category !== "G",
  );
  return compares && stamped.every(({ notNull }) => notNull) ? stamped : undefined;
}

/**
 * Reports the triggers and rules that `count` written rows would set off. Gives the columns that
 * harmless triggers set to the current time.
 */
export function followTriggers(scope: Scope, event: Event, count: number): ColumnShape[] {
  const { catalog, table, report, model } = scope;
  const fired = [table, ...descendantsOf(catalog, table)]
    .flatMap(({ triggerList }) => triggerList)
    .filter(({ type }) => type & EVENTS[event] && (count > 0 || !(type & FOR_EACH_ROW)));
  const stamps = fired.map((one) =>
    event === "delete" ? undefined : columnsStampedBy(scope, one),
  );
  const hasRules = table.hasRewriteRules && event !== "truncate";
  if (hasRules)
    report.unchecked(
      table,
      `what the rules of ${labelOf(table)} do`,
      "they may turn this write into others",
    );
  if (stamps.includes(undefined))
    report.unchecked(
      table,
      `what the triggers of ${labelOf(table)} do`,
      "they run only on real rows",
    );
  if (hasRules || stamps.includes(undefined)) {
    model.mayNotFail ??= `a trigger or a rule of ${labelOf(table)} changes the rows`;
    report.mayNotFail ??= model.mayNotFail;
  }
  return stamps.flatMap((columns) => columns ?? []);
}

export function withStamps({ model }: Scope, rows: Rows, stamped: ColumnShape[]): Rows {
  if (stamped.length === 0) return rows;
  const outputs = rows.columns.map((name) => {
    const column = stamped.find((one) => one.name === name);
    return column
      ? `CASE WHEN ${HIT} THEN now()::${model.typeOf(column)} ELSE ${quoteName(name)} END AS ${quoteName(name)}`
      : quoteName(name);
  });
  const untouched = [...rows.untouched].filter(
    ([name]) => !stamped.some((one) => one.name === name),
  );
  const name = model.define(`SELECT ${[...outputs, KEY, HIT]} FROM ${rows.name}`);
  return { ...rows, name, untouched: new Map(untouched) };
}
