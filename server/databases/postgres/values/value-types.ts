import type { IntervalField, ValueType } from "../../../../contracts/value-types";
import { moneyFormatOf } from "../../../../lib/values/money";
import type { ValueSettings } from "./settings";
import { ARRAY_BRACKETS, BINARY, BOOLEAN, DATE_WORDS, TIME_WORDS } from "./spellings";
import { builtInName, elementOf, layersOf, type TypeRecord, type Types } from "./type-records";

/** The length of the header that PostgreSQL adds to a type modifier. */
const MODIFIER_OFFSET = 4;
const MAX_PRECISION = 6;
const MAX_NAME_BYTES = 63;
const SINGLE_BYTE_ENCODING = /^(LATIN|WIN|ISO|KOI)/;
/** The bits of an interval's modifier, from its smallest unit up. */
const INTERVAL_FIELDS: [IntervalField, number][] = [
  ["second", 12],
  ["minute", 11],
  ["hour", 10],
  ["day", 3],
  ["month", 1],
  ["year", 2],
];

/** The types that take no modifier, by their names. */
const PLAIN_FORMS: [names: string, type: ValueType][] = [
  ["int2 int4 int8", { form: "integer" }],
  ["float4", { form: "float32", holdsNonFinite: true }],
  ["float8", { form: "float64", holdsNonFinite: true }],
  ["bool", BOOLEAN],
  ["json", { form: "json", isNormalized: false }],
  ["jsonb", { form: "json", isNormalized: true }],
  ["bytea", BINARY],
  ["uuid", { form: "uuid" }],
  ["char", { form: "byte" }],
  ["point lseg box path polygon circle", { form: "geometry" }],
  ["bit varbit inet macaddr xml", { form: "exact" }],
];

const PLAIN_TYPES = new Map(
  PLAIN_FORMS.flatMap(([names, type]) => names.split(" ").map((name) => [name, type] as const)),
);

export function limitsOf(name: string, modifier: number): { maxLength?: number; scale?: number } {
  if (modifier < MODIFIER_OFFSET) return {};
  if (name === "varchar" || name === "bpchar") return { maxLength: modifier - MODIFIER_OFFSET };
  // The scale is the low 11 bits, signed.
  return name === "numeric"
    ? { scale: (((modifier - MODIFIER_OFFSET) & 0x7ff) ^ 1024) - 1024 }
    : {};
}

function builtInType(
  name: string,
  modifier: number,
  settings: ValueSettings,
): ValueType | undefined {
  // A modifier of -1, which is none, has every bit set.
  const precision = Math.min(modifier & 0xffff, MAX_PRECISION);
  const hasZone = name.endsWith("tz");
  switch (name) {
    case "numeric":
      return { form: "numeric", holdsNonFinite: true, ...limitsOf(name, modifier) };
    case "money":
      return settings.moneySample
        ? { form: "money", format: moneyFormatOf(settings.moneySample) }
        : undefined;
    case "date":
      return { form: "date", precision, hasZone, words: DATE_WORDS };
    case "time":
    case "timetz":
      return { form: "time", precision, hasZone, words: TIME_WORDS };
    case "timestamp":
    case "timestamptz":
      return {
        form: "timestamp",
        precision,
        hasZone,
        timeZone: hasZone ? settings.timeZone : undefined,
        words: DATE_WORDS,
      };
    case "interval": {
      const fields = INTERVAL_FIELDS.filter(([, bit]) => (modifier >> 16) & (1 << bit)).map(
        ([field]) => field,
      );
      const isMinuteToSecond = fields.join() === "second,minute";
      return { form: "interval", precision, lastField: fields[0] ?? "second", isMinuteToSecond };
    }
    case "name":
      return {
        form: "text",
        maxLength: MAX_NAME_BYTES,
        countsBytes: !SINGLE_BYTE_ENCODING.test(settings.encoding ?? ""),
      };
    default:
      return PLAIN_TYPES.get(name);
  }
}

function containerType(
  base: TypeRecord,
  modifier: number,
  types: Types,
  settings: ValueSettings,
): ValueType | undefined {
  const delimiter = elementOf(base, types)?.delimiter;
  // An array's modifier is that of its elements.
  if (delimiter)
    return {
      form: "array",
      ...ARRAY_BRACKETS,
      delimiter,
      element: valueTypeOf(base.elementId, modifier, types, settings),
    };
  const parts = (base.parts ?? []).map((part) =>
    valueTypeOf(part.id, part.modifier, types, settings),
  );
  const [first] = parts;
  if (base.form === "c") return { form: "record", fields: parts };
  if (base.form === "r" && first) return { form: "range", element: first };
  return base.form === "m" && first?.form === "range"
    ? { form: "multirange", element: first.element }
    : undefined;
}

/** What a type keeps of a value, through its domains and down to its elements. */
export function valueTypeOf(
  id: string,
  ownModifier: number,
  types: Types,
  settings: ValueSettings,
): ValueType {
  const layers = layersOf(id, types);
  const base = layers.at(-1);
  if (!base) return { form: "unknown" };
  if (base.form === "e") return { form: "exact" };
  const name = builtInName(base);
  const modifier = Math.max(ownModifier, ...layers.map((layer) => layer.modifier));
  const known =
    builtInType(name, modifier, settings) ?? containerType(base, modifier, types, settings);
  if (known) return known;
  return base.category === "S"
    ? { form: "text", ...limitsOf(name, modifier) }
    : { form: "unknown" };
}
