import type { Column, ValueKind } from "../../table-types";
import { quoteName } from "../sql";
import type { ValueSettings } from "../values/settings";

export interface TypeRecord {
  id: string;
  name: string;
  quotedSchema: string;
  form: string;
  category: string;
  baseId: string;
  elementId: string;
  modifier: number;
  notNull: boolean;
  default: string | null;
  delimiter: string;
  variableLength: boolean;
  labels: string[] | null;
  operatorSchema: string | null;
  /** A range's subtype, a multirange's range, or a composite's fields. */
  parts?: { id: string; modifier: number }[] | null;
}

export interface ColumnRecord {
  number: number;
  name: string;
  type: string;
  typeId: string;
  modifier: number;
  notNull: boolean;
  default: string | null;
  identity: string;
  generated: string;
  comment: string | null;
}

/** What the query builders need to know about a column, beyond what the UI sees. */
export interface ColumnTraits {
  /** NULL is ruled out by the table itself. A NOT NULL domain does not promise that. */
  neverNull: boolean;
  /** The type sorts by "<" and ">". Others (json, point, hstore, composites) are compared as text. */
  ordered: boolean;
  /** Where the type's comparison operators live, when that is not pg_catalog. */
  operatorSchema: string | undefined;
  /** A cast without which PostgreSQL finds no operator, as for a domain over an enum. */
  cast: string | undefined;
  /** "=" tells any two stored values apart that a person would call different. */
  exactEquality: boolean;
  /** Its values can be long enough to be worth shortening. */
  wide: boolean;
  baseName: string;
}

export type PostgresColumn = Column & { traits: ColumnTraits };

export const IDENTITY_DEFAULT = "next identity value";

const KIND_BY_NAME = new Map<string, ValueKind>([
  ["int2", "integer"],
  ["int4", "integer"],
  ["int8", "integer"],
  ["numeric", "decimal"],
  ["float4", "decimal"],
  ["float8", "decimal"],
  ["bool", "boolean"],
  ["date", "date"],
  ["time", "time"],
  ["timetz", "time"],
  ["timestamp", "timestamp"],
  ["timestamptz", "timestamp"],
  ["json", "json"],
  ["jsonb", "json"],
  ["bytea", "binary"],
  ["uuid", "uuid"],
]);

const EXACT_KINDS: ValueKind[] = [
  "integer",
  "decimal",
  "boolean",
  "enum",
  "date",
  "time",
  "timestamp",
  "uuid",
  "binary",
];
/** They have no operator class of their own and borrow that of text and inet. */
const BORROWED_ORDER = ["varchar", "cidr"];
/** The length of the header that PostgreSQL adds to a type modifier. */
const MODIFIER_OFFSET = 4;

type Types = Map<string, TypeRecord>;

/** A type followed by the types under its domains, outermost first. */
function layersOf(id: string, types: Types): TypeRecord[] {
  const type = types.get(id);
  if (!type) return [];
  return type.form === "d" ? [type, ...layersOf(type.baseId, types)] : [type];
}

function builtInName(type: TypeRecord): string {
  return type.quotedSchema === "pg_catalog" ? type.name : "";
}

function elementOf(type: TypeRecord, types: Types): TypeRecord | undefined {
  // int2vector and oidvector are arrays inside, but are not written with braces.
  return type.category === "A" && !builtInName(type).endsWith("vector")
    ? layersOf(type.elementId, types).at(-1)
    : undefined;
}

function isOrdered(type: TypeRecord, types: Types): boolean {
  const element = elementOf(type, types);
  if (element) return isOrdered(element, types);
  return (
    ["e", "r", "m"].includes(type.form) || type.operatorSchema !== null || BORROWED_ORDER.includes(builtInName(type))
  );
}

function kindOf(type: TypeRecord, types: Types): ValueKind {
  if (type.form === "e") return "enum";
  if (elementOf(type, types)) return "array";
  return KIND_BY_NAME.get(builtInName(type)) ?? (type.category === "S" ? "text" : "other");
}

function limitsOf(name: string, modifier: number): Pick<Column, "maxLength" | "scale"> {
  if (modifier < MODIFIER_OFFSET) return {};
  if (name === "varchar" || name === "bpchar") return { maxLength: modifier - MODIFIER_OFFSET };
  // The scale is the low 11 bits, signed.
  return name === "numeric" ? { scale: (((modifier - MODIFIER_OFFSET) & 0x7ff) ^ 1024) - 1024 } : {};
}

export function toColumn(record: ColumnRecord, types: Types, _settings: ValueSettings = {}): PostgresColumn {
  const layers = layersOf(record.typeId, types);
  const base = layers.at(-1);
  if (!base) throw new Error(`The type of column ${record.name} is missing from the catalog.`);
  const element = elementOf(base, types);
  const kind = kindOf(base, types);
  const baseName = builtInName(base);
  const modifier = Math.max(record.modifier, ...layers.map((layer) => layer.modifier));
  const needsCast = layers.length > 1 && base.form === "e";
  return {
    name: record.name,
    type: record.type,
    kind,
    nullable: !record.notNull && !layers.some((layer) => layer.notNull),
    default: record.identity ? IDENTITY_DEFAULT : (record.default ?? layers[0]?.default ?? null),
    generated: record.generated !== "" || record.identity === "a",
    comment: record.comment,
    options: (element ?? base).labels ?? undefined,
    delimiter: element?.delimiter,
    ...limitsOf(baseName, modifier),
    traits: {
      neverNull: record.notNull,
      ordered: isOrdered(base, types),
      operatorSchema: base.operatorSchema === "pg_catalog" ? undefined : (base.operatorSchema ?? undefined),
      cast: needsCast ? `${base.quotedSchema}.${quoteName(base.name)}` : undefined,
      exactEquality: EXACT_KINDS.includes(kind) || baseName === "jsonb",
      wide: base.variableLength && kind !== "decimal",
      baseName,
    },
  };
}
