import type { Scalar, Value } from "../../contracts/documents";
import { isUuid } from "./value";

const json = JSON.stringify;

/** Canonical Extended JSON, without spaces: the same value always gives the same text. */
export function toCanonical(value: Value): string {
  if (value.type === "object")
    return `{${value.fields.map(([name, child]) => `${json(name)}:${toCanonical(child)}`).join(",")}}`;
  if (value.type === "array") return `[${value.items.map(toCanonical).join(",")}]`;
  const { type, text, extra } = value;
  switch (type) {
    case "string":
      return json(text);
    case "null":
      return "null";
    case "bool":
    case "legacy":
      return text;
    case "int":
      return `{"$numberInt":"${text}"}`;
    case "long":
      return `{"$numberLong":"${text}"}`;
    case "double":
      return `{"$numberDouble":"${text}"}`;
    case "decimal":
      return `{"$numberDecimal":"${text}"}`;
    case "objectId":
      return `{"$oid":"${text}"}`;
    case "date":
      return `{"$date":{"$numberLong":"${text}"}}`;
    case "binData":
      return `{"$binary":{"base64":"${text}","subType":"${extra}"}}`;
    case "regex":
      return `{"$regularExpression":{"pattern":${json(text)},"options":${json(extra)}}}`;
    case "timestamp":
      return `{"$timestamp":{"t":${text},"i":${extra}}}`;
    case "javascript":
      return `{"$code":${json(text)}}`;
    case "symbol":
      return `{"$symbol":${json(text)}}`;
    case "minKey":
    case "maxKey":
      return `{"$${type}":1}`;
  }
}

const isoOf = (milliseconds: string): string | null => new Date(Number(milliseconds)).toJSON();

/** The text that `READERS` reads back, for the types that have one. */
export function plainTextOf(value: Value): string | undefined {
  if (value.type === "date") return isoOf(value.text) ?? undefined;
  if (value.type === "binData" && isUuid(value)) {
    const hex = [...atob(value.text)]
      .map((byte) => byte.charCodeAt(0).toString(16).padStart(2, "0"))
      .join("");
    return hex.replace(/^(.{8})(.{4})(.{4})(.{4})/, "$1-$2-$3-$4-");
  }
  return "text" in value &&
    ["string", "int", "long", "double", "decimal", "bool", "objectId"].includes(value.type)
    ? value.text
    : undefined;
}

function shellScalar(value: Scalar): string {
  const { type, text, extra } = value;
  const plain = plainTextOf(value);
  switch (type) {
    case "int":
    case "double":
      return text;
    case "long":
      return `Long("${text}")`;
    case "decimal":
      return `Decimal128("${text}")`;
    case "objectId":
      return `ObjectId("${text}")`;
    case "date":
      return plain ? `ISODate("${plain}")` : `Date(${text})`;
    case "binData":
      return plain
        ? `UUID("${plain}")`
        : `BinData(${Number.parseInt(extra ?? "0", 16)}, "${text}")`;
    case "regex":
      return /^[\w^$.|()][\w^$.|()*+? -]*$/.test(text)
        ? `/${text}/${extra}`
        : `RegExp(${json(text)}, ${json(extra)})`;
    case "timestamp":
      return `Timestamp({ t: ${text}, i: ${extra} })`;
    case "javascript":
      return `Code(${json(text)})`;
    case "symbol":
      return `BSONSymbol(${json(text)})`;
    case "minKey":
      return "MinKey()";
    case "maxKey":
      return "MaxKey()";
    default:
      return toCanonical(value);
  }
}

export const shellName = (name: string): string =>
  /^[A-Za-z_$][\w$]*$/.test(name) ? name : json(name);

/**
 * The shell's syntax, which keeps every type. With `indent` ("" at the top) it takes a line a
 * field.
 */
export function toShell(value: Value, indent?: string): string {
  if (value.type !== "object" && value.type !== "array") return shellScalar(value);
  const inner = indent === undefined ? undefined : `${indent}  `;
  const [open, close] = value.type === "object" ? "{}" : "[]";
  const parts =
    value.type === "object"
      ? value.fields.map(([name, child]) => `${shellName(name)}: ${toShell(child, inner)}`)
      : value.items.map((item) => toShell(item, inner));
  const oneLine =
    value.type === "object" && parts.length
      ? `{ ${parts.join(", ")} }`
      : `${open}${parts.join(", ")}${close}`;
  const staysOnOne =
    inner === undefined ||
    parts.length === 0 ||
    (value.type === "array" && oneLine.length < 60 && !oneLine.includes("\n"));
  return staysOnOne ? oneLine : `${open}\n${inner}${parts.join(`,\n${inner}`)}\n${indent}${close}`;
}
