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
const COMPARISON = String.raw`(?:(?:row)?\(new\.\*\)|new(?:\.\*|\.\w+)?) is (?:not )?distinct from (?:(?:row)?\(old\.\*\)|old(?:\.\*|\.\w+)?)`;
const IF_CHANGED = String.raw`if ?\(? ?${COMPARISON}(?: and ${COMPARISON})* ?\)? ?then (?:${STAMP})+end if ?; ?`;
const ONLY_STAMPS = new RegExp(
  `^begin (?:(?:${STAMP})+|${IF_CHANGED})return new ?; ?end ?;?$`,
  "i",
);

/** A column that a harmless trigger sets to the current time, always or under some condition. */
export interface Stamp {
  column: ColumnShape;
  isCertain: boolean;
}

/** A trigger's code, if all that it does is set columns to the current time. */
function stampingCode({ catalog }: Scope, trigger: TriggerShape): string | undefined {
  const source = catalog.functions.find(({ id }) => id === trigger.functionId)?.source;
  // PostgreSQL's own extension for this.
  if (
    source === undefined &&
    trigger.functionName === "moddatetime" &&
    !(trigger.type & EVENTS.insert)
  )
    return `NEW."${trigger.arguments.split("\\000")[0]}" := now();`;
  const code = (source ?? "").replace(/--.*/g, "").replace(/\s+/g, " ").trim();
  return ONLY_STAMPS.test(code) ? code : undefined;
}

function namesIn(code: string, pattern: string): string[] {
  return [...code.matchAll(new RegExp(pattern, "gi"))].map(([, name = ""]) =>
    name.startsWith('"') ? name.slice(1, -1) : name.toLowerCase(),
  );
}

/** Whether the column can take the current time whatever else its row holds. */
function takesAnyTime({ table }: Scope, column: ColumnShape): boolean {
  const rules = table.rules.filter(({ columns }) => columns.includes(column.number));
  const isTime = /^timestamp(tz)?$/.test(column.baseName) && !column.generated;
  return isTime && rules.every(({ kind }) => kind === "index");
}

function canBeCompared({ baseName, category }: ColumnShape): boolean {
  return !/^_?(json|xml)$/.test(baseName) && category !== "G";
}

/** What an `updated_at` trigger sets. Undefined unless the trigger is shown to be harmless. */
function stampsOf(scope: Scope, trigger: TriggerShape): Stamp[] | undefined {
  const { columns } = scope.table;
  const isBeforeEachRow = (trigger.type & (BEFORE | FOR_EACH_ROW)) === (BEFORE | FOR_EACH_ROW);
  const code = isBeforeEachRow ? stampingCode(scope, trigger) : undefined;
  if (!code) return undefined;
  const used = namesIn(code, String.raw`(?:new|old)\.(\w+|"\w+")`);
  if (used.length === 0 || !used.every((name) => columns.some((one) => one.name === name)))
    return undefined;
  const stamped = columns.filter(({ name }) => namesIn(code, STAMP).includes(name));
  if (!stamped.every((column) => takesAnyTime(scope, column))) return undefined;
  const isCertain = !trigger.isConditional && !/^begin if/i.test(code);
  // A condition that compares whole rows fails on a type that has no equality.
  if (!isCertain && (trigger.type & EVENTS.insert || !columns.every(canBeCompared)))
    return undefined;
  return stamped.map((column) => ({ column, isCertain }));
}

/**
 * Reports the triggers and rules that `count` written rows would set off. Gives the columns that
 * harmless triggers set to the current time.
 */
export function followTriggers(scope: Scope, event: Event, count: number): Stamp[] {
  const { catalog, table, report, model } = scope;
  const fired = [table, ...descendantsOf(catalog, table)]
    .flatMap(({ triggerList }) => triggerList)
    .filter(({ type }) => type & EVENTS[event] && (count > 0 || !(type & FOR_EACH_ROW)));
  const stamps = fired.map((one) => (event === "delete" ? undefined : stampsOf(scope, one)));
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
  return stamps.flatMap((some) => some ?? []);
}

export function withStamps({ model }: Scope, rows: Rows, stamps: Stamp[]): Rows {
  if (stamps.length === 0) return rows;
  const stampOn = (name: string): Stamp | undefined =>
    stamps.find(({ column }) => column.name === name);
  // Where it matters whether the trigger fired, the column's values are no longer known.
  const columns = rows.columns.filter((name) => {
    const stamp = stampOn(name);
    return !stamp || stamp.isCertain || stamp.column.notNull;
  });
  const outputs = columns.map((name) => {
    const column = stampOn(name)?.column;
    return column
      ? `CASE WHEN ${HIT} THEN now()::${model.typeOf(column)} ELSE ${quoteName(name)} END AS ${quoteName(name)}`
      : quoteName(name);
  });
  const name = model.define(`SELECT ${[...outputs, KEY, HIT]} FROM ${rows.name}`);
  const untouched = new Map([...rows.untouched].filter(([one]) => !stampOn(one)));
  return { ...rows, name, columns, untouched };
}
