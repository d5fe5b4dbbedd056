import type { DocumentValue, Scalar, ScalarType, Value } from "../../contracts/documents";

export const scalar = (type: ScalarType, text = "", extra?: string): Scalar => ({
  type,
  text,
  ...(extra !== undefined && { extra }),
});

export const documentOf = (fields: DocumentValue["fields"]): DocumentValue => ({
  type: "object",
  fields,
});

export function fieldOf(value: Value | undefined, name: string): Value | undefined {
  return value?.type === "object" ? value.fields.find(([other]) => other === name)?.[1] : undefined;
}

export const isNumber = (
  value: Value,
): value is Scalar & { type: "int" | "long" | "double" | "decimal" } =>
  ["int", "long", "double", "decimal"].includes(value.type);

export const isUuid = ({ type, text, extra }: Scalar): boolean =>
  type === "binData" && extra === "04" && text.length === 24 && text.endsWith("==");

/** The type as people call it. */
export function typeNameOf(value: Value): string {
  return value.type === "binData" && isUuid(value) ? "uuid" : value.type;
}

export function childrenOf(value: Value): [name: string, value: Value][] {
  if (value.type === "object") return value.fields;
  return value.type === "array" ? value.items.map((item, index) => [String(index), item]) : [];
}

/** The first of these field names that the value holds, at any depth. */
export function findField(value: Value, names: string[]): string | undefined {
  for (const [name, child] of childrenOf(value)) {
    const found = names.includes(name) ? name : findField(child, names);
    if (found) return found;
  }
  return undefined;
}
