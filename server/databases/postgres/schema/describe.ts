import type { SchemaChange } from "../../../../contracts/schema";
import { type Delta, type Fact, keyOf, type StableId } from "./delta";

const MAX_SHOWN_VALUE = 80;

const inWords = (camelCase: string): string =>
  camelCase.replace(/[A-Z]/g, (letter) => ` ${letter.toLowerCase()}`);

function nameOf(id: StableId): string {
  if ("target" in id)
    return (
      nameOf(id.target) +
      ("grantee" in id ? `${id.column ? `.${id.column}` : ""} to ${id.grantee}` : "")
    );
  const parts = id as Partial<Record<"schema" | "table" | "type" | "name", string>> & {
    args?: string[];
  };
  return (
    [parts.schema, parts.table ?? parts.type, parts.name].filter(Boolean).join(".") +
    (parts.args ? `(${parts.args.join(", ")})` : "")
  );
}

function textOf(value: unknown): string {
  if (Array.isArray(value)) return value.join(", ");
  if (typeof value === "object" && value !== null) return JSON.stringify(value);
  return String(value ?? "none");
}

const shown = (value: unknown): string => textOf(value).replace(/\s+/g, " ").trim();

function summaryOf({ id, payload }: Fact): string | undefined {
  if (id.kind === "column") return `${payload.type}${payload.notNull ? " not null" : ""}`;
  const telling = ["constraint", "index"].includes(id.kind)
    ? payload.def
    : (payload.expr ?? payload.values ?? payload.privileges);
  return telling === undefined ? undefined : shown(telling).slice(0, 2 * MAX_SHOWN_VALUE);
}

/** What the object belongs to. For a serial column's sequence, that is the column. */
function containerOf({ id, payload, parent }: Fact): StableId | undefined {
  const owner = payload.ownedBy as { schema: string; table: string; column: string } | null;
  if (id.kind !== "sequence" || !owner) return parent;
  return { kind: "column", schema: owner.schema, table: owner.table, name: owner.column };
}

function describeAttribute(delta: Extract<Delta, { verb: "set" }>): string {
  const from = shown(delta.from);
  const to = shown(delta.to);
  const attribute = ["def", "expr"].includes(delta.attr) ? "definition" : inWords(delta.attr);
  const isLong = Math.max(from.length, to.length) > MAX_SHOWN_VALUE;
  return isLong ? `its ${attribute} differs` : `${attribute}: ${from} → ${to}`;
}

/** One entry per object. What is added or removed along with its table is not listed again. */
export function describeChanges(deltas: Delta[]): SchemaChange[] {
  const wholes = deltas.flatMap((delta) => ("fact" in delta ? [delta] : []));
  const comesOrGoes = new Set(wholes.map(({ fact }) => keyOf(fact.id)));
  const changes = new Map<string, SchemaChange>();
  const entry = (id: StableId, change: SchemaChange["change"], detail: string | undefined): void =>
    void changes.set(keyOf(id), {
      object: nameOf(id),
      kind: id.kind === "acl" ? "grant" : inWords(id.kind),
      change,
      detail,
    });

  for (const { verb, fact } of wholes) {
    const container = containerOf(fact);
    const isImplied =
      container !== undefined && container.kind !== "schema" && comesOrGoes.has(keyOf(container));
    if (!isImplied) entry(fact.id, verb === "add" ? "added" : "removed", summaryOf(fact));
  }
  for (const delta of deltas) {
    if (delta.verb !== "set") continue;
    const details = [changes.get(keyOf(delta.id))?.detail, describeAttribute(delta)];
    entry(delta.id, "changed", details.filter(Boolean).join("; "));
  }
  return [...changes.values()].sort((a, b) => (a.object < b.object ? -1 : 1));
}
