import type { Column, ValueKind } from "../../../../contracts/tables";
import type { SqlTraits } from "../../sql/table";
import { quoteName } from "../sql";
import type { ValueSettings } from "../values/settings";
import {
  builtInName,
  elementOf,
  layersOf,
  type TypeRecord,
  type Types,
} from "../values/type-records";
import { limitsOf, valueTypeOf } from "../values/value-types";

export type { TypeRecord };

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

/**
 * A NOT NULL domain does not make a column `neverNull`. Among the types that are not `ordered` are
 * json, point, hstore and composites.
 */
export interface ColumnTraits extends SqlTraits {
  /** Where the type's comparison operators live, when that is not pg_catalog. */
  operatorSchema: string | undefined;
  /** A cast without which PostgreSQL finds no operator, as for a domain over an enum. */
  cast: string | undefined;
  /** "=" tells any two stored values apart that a person would call different. */
  exactEquality: boolean;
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
function isOrdered(type: TypeRecord, types: Types): boolean {
  const element = elementOf(type, types);
  if (element) return isOrdered(element, types);
  return (
    ["e", "r", "m"].includes(type.form) ||
    type.operatorSchema !== null ||
    BORROWED_ORDER.includes(builtInName(type))
  );
}

function kindOf(type: TypeRecord, types: Types): ValueKind {
  if (type.form === "e") return "enum";
  if (elementOf(type, types)) return "array";
  return KIND_BY_NAME.get(builtInName(type)) ?? (type.category === "S" ? "text" : "other");
}

export function toColumn(
  record: ColumnRecord,
  types: Types,
  settings: ValueSettings = {},
): PostgresColumn {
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
    valueType: valueTypeOf(record.typeId, record.modifier, types, settings),
    traits: {
      neverNull: record.notNull,
      ordered: isOrdered(base, types),
      operatorSchema:
        base.operatorSchema === "pg_catalog" ? undefined : (base.operatorSchema ?? undefined),
      cast: needsCast ? `${base.quotedSchema}.${quoteName(base.name)}` : undefined,
      exactEquality: EXACT_KINDS.includes(kind) || baseName === "jsonb",
      wide: base.variableLength && kind !== "decimal",
      baseName,
    },
  };
}
