import type { TableStructure } from "../../structure-types";
import { quoteValue } from "../sql";

/** `isOwn` is false for what comes with a parent table or a constraint, and so needs no statement. */
type Part<
  Kind extends "columns" | "indexes" | "constraints" | "triggers" | "policies",
  More = object,
> = (TableStructure[Kind][number] & { quoted: string; isOwn: boolean } & More)[];

export interface DdlFacts {
  relation: Pick<TableStructure, "kind" | "comment" | "estimatedRows" | "bytes" | "rowSecurity"> &
    Record<"oid" | "relkind" | "name", string> &
    Record<"query" | "partitionKey" | "bounds" | "server", string | null> & {
      forcesRowSecurity: boolean;
      unlogged: boolean;
      options: string[] | null;
      parents: string[];
    };
  columns: Part<
    "columns",
    {
      collation: string | null;
      isGenerated: boolean;
      sequence: Record<"name" | "type" | "options", string> | null;
      /** What a parent table would give it. */
      inherited: { nullable: boolean; default: string | null } | null;
      /** Of a foreign table's column. */
      options: string | null;
    }
  >;
  indexes: Part<"indexes">;
  /** One that is NOT VALID, or that may need the table's own indexes, is added afterwards. */
  constraints: Part<"constraints", { isInline: boolean }>;
  triggers: Part<"triggers", { firing: string }>;
  policies: Part<"policies">;
}

const OBJECT_TYPES: Record<string, string> = { v: "VIEW", m: "MATERIALIZED VIEW", f: "FOREIGN TABLE" };
const FIRING: Record<string, string> = { D: "DISABLE", R: "ENABLE REPLICA", A: "ENABLE ALWAYS" };

const words = (...parts: (string | false | null | undefined)[]): string => parts.filter(Boolean).join(" ");

function columnLine({
  quoted,
  type,
  collation,
  nullable,
  isGenerated,
  default: value,
  sequence,
  options,
}: DdlFacts["columns"][number]): string {
  const filling = isGenerated
    ? words(value, sequence?.options && `(${sequence.options})`)
    : value && `DEFAULT ${value}`;
  return words(
    quoted,
    type,
    options && `OPTIONS (${options})`,
    collation && `COLLATE ${collation}`,
    filling,
    !nullable && "NOT NULL",
  );
}

/** Where a column that CREATE does not spell out differs from what it would get: in a child table, or a view. */
function columnChanges({ relation, columns }: DdlFacts): string[] {
  return columns
    .filter(({ isOwn }) => !isOwn || relation.query)
    .flatMap(({ quoted, default: value, nullable, isGenerated, inherited }) =>
      [
        !isGenerated && value !== (inherited?.default ?? null) && (value ? `SET DEFAULT ${value}` : "DROP DEFAULT"),
        !nullable && inherited?.nullable && "SET NOT NULL",
      ].flatMap((change) => (change ? `ALTER COLUMN ${quoted} ${change}` : [])),
    );
}

function creation({ relation, columns, constraints }: DdlFacts, type: string): string {
  const { name, query, bounds, parents, partitionKey, server, unlogged, options } = relation;
  const settings = options && `WITH (${options.join(", ")})`;
  if (query) return `${words("CREATE", type, name, settings, "AS")}\n${query.replace(/;$/, "")}`;
  const lines = [
    ...columns.filter(({ isOwn }) => isOwn && !bounds).map(columnLine),
    ...constraints
      .filter(({ isOwn, isInline }) => isOwn && isInline)
      .map(({ quoted, definition }) => `CONSTRAINT ${quoted} ${definition}`),
  ];
  const body = lines.length ? `(\n  ${lines.join(",\n  ")}\n)` : !bounds && "()";
  const lineage = bounds
    ? words(`PARTITION OF ${parents[0]}`, body, bounds)
    : words(body, parents.length > 0 && `INHERITS (${parents.join(", ")})`);
  return words(
    "CREATE",
    unlogged && "UNLOGGED",
    type,
    name,
    lineage,
    partitionKey && `PARTITION BY ${partitionKey}`,
    settings,
    server && `SERVER ${server}`,
  );
}

/** The table and what belongs to it. The types, functions and other tables that it needs are not part of it, nor are grants. */
export function ddlOf(facts: DdlFacts): string {
  const { relation, columns, indexes, constraints, triggers, policies } = facts;
  const { name } = relation;
  const type = OBJECT_TYPES[relation.relkind] ?? "TABLE";
  const alter = (action: string): string => `ALTER TABLE ${name} ${action}`;
  const own = (parts: { isOwn: boolean; definition: string }[]): string[] =>
    parts.filter(({ isOwn }) => isOwn).map(({ definition }) => definition);
  const serials = columns.flatMap(({ sequence, isGenerated, quoted }) =>
    sequence && !isGenerated ? { ...sequence, column: quoted } : [],
  );
  const comments = (
    target: (quoted: string) => string,
    parts: { quoted: string; comment: string | null }[],
  ): string[] =>
    parts
      .filter(({ comment }) => comment !== null)
      .map(({ quoted, comment }) => `COMMENT ON ${target(quoted)} IS ${quoteValue(comment)}`);
  const groups = [
    serials.map((serial) => words(`CREATE SEQUENCE ${serial.name} AS ${serial.type}`, serial.options)),
    [creation(facts, type)],
    [
      ...serials.map((serial) => `ALTER SEQUENCE ${serial.name} OWNED BY ${name}.${serial.column}`),
      ...columnChanges(facts).map(alter),
      ...own(indexes),
      ...constraints
        .filter(({ isOwn, isInline }) => isOwn && !isInline)
        .map(({ quoted, definition }) => alter(`ADD CONSTRAINT ${quoted} ${definition}`)),
    ],
    [
      ...own(triggers),
      ...triggers
        .filter(({ firing }) => FIRING[firing])
        .map(({ firing, quoted }) => alter(`${FIRING[firing]} TRIGGER ${quoted}`)),
    ],
    [
      ...(relation.rowSecurity ? [alter("ENABLE ROW LEVEL SECURITY")] : []),
      ...(relation.forcesRowSecurity ? [alter("FORCE ROW LEVEL SECURITY")] : []),
      ...own(policies),
    ],
    [
      ...comments((quoted) => `${type} ${quoted}`, [{ quoted: name, comment: relation.comment }]),
      ...comments((quoted) => `COLUMN ${name}.${quoted}`, columns),
      ...comments((quoted) => `INDEX ${quoted}`, indexes),
      ...comments((quoted) => `CONSTRAINT ${quoted} ON ${name}`, constraints),
      ...comments((quoted) => `TRIGGER ${quoted} ON ${name}`, triggers),
      ...comments((quoted) => `POLICY ${quoted} ON ${name}`, policies),
    ],
  ];
  return groups
    .filter((group) => group.length > 0)
    .map((group) => `${group.join(";\n")};`)
    .join("\n\n");
}
