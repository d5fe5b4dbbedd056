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

export type Types = Map<string, TypeRecord>;

/** A type followed by the types under its domains, outermost first. */
export function layersOf(id: string, types: Types): TypeRecord[] {
  const type = types.get(id);
  if (!type) return [];
  return type.form === "d" ? [type, ...layersOf(type.baseId, types)] : [type];
}

export function builtInName(type: TypeRecord): string {
  return type.quotedSchema === "pg_catalog" ? type.name : "";
}

export function elementOf(type: TypeRecord, types: Types): TypeRecord | undefined {
  // int2vector and oidvector are arrays inside, but are not written with braces.
  return type.category === "A" && !builtInName(type).endsWith("vector")
    ? layersOf(type.elementId, types).at(-1)
    : undefined;
}
