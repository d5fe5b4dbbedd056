import type { TableStructure } from "../../../../contracts/structure";
import { quoteValue } from "../sql";

/**
 * `isOwn` is false for what comes with a parent table or a constraint, and so needs no statement.
 */
type Part<
  Kind extends "columns" | "indexes" | "constraints" | "triggers" | "policies",
  More = object,
> = (TableStructure[Kind][number] & { quoted: string; isOwn: boolean } & More)[];

export interface DdlFacts {
  relation: Pick<TableStructure, "kind" | "comment" | "estimatedRows" | "bytes" | "rowSecurity"> &
    Record<"oid" | "relkind" | "name" | "owner", string> &
    Record<"query" | "partitionKey" | "bounds" | "server" | "ofType", string | null> &
    Record<"options" | "method" | "tablespace", string | null> & {
      forcesRowSecurity: boolean;
      unlogged: boolean;
      populated: boolean;
      /** The server's, such as 150004. */
      version: number;
      parents: string[];
    };
  columns: Part<
    "columns",
    {
      collation: string | null;
      isGenerated: boolean;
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
  /** Those that its columns own. */
  sequences: (Record<"oid" | "quoted" | "column" | "type" | "options", string> & {
    isIdentity: boolean;
    hasUsualName: boolean;
    /** Where it is not what the sequence would get. */
    persistence: "LOGGED" | "UNLOGGED" | null;
    comment: string | null;
  })[];
  notNulls: (Omit<DdlFacts["constraints"][number], "name" | "kind"> & { column: string })[];
  /** Finished statements. */
  settings: string[][];
  privileges: string[];
}

const OBJECT_TYPES: Record<string, string> = {
  v: "VIEW",
  m: "MATERIALIZED VIEW",
  f: "FOREIGN TABLE",
};
const FIRING: Record<string, string> = { D: "DISABLE", R: "ENABLE REPLICA", A: "ENABLE ALWAYS" };

const words = (...parts: (string | false | null | undefined)[]): string =>
  parts.filter(Boolean).join(" ");

type Column = DdlFacts["columns"][number];

function filling(
  { quoted, isGenerated, default: value }: Column,
  { sequences }: DdlFacts,
): string | null {
  if (!isGenerated) return value && `DEFAULT ${value}`;
  const sequence = sequences.find(({ column, isIdentity }) => isIdentity && column === quoted);
  const options =
    sequence &&
    words(!sequence.hasUsualName && `SEQUENCE NAME ${sequence.quoted}`, sequence.options);
  return words(value, options && `(${options})`);
}

const isPlainNotNull = ({ quoted, nullable }: Column, { notNulls }: DdlFacts): boolean =>
  !nullable && !notNulls.some(({ column }) => column === quoted);

function columnLine(column: Column, facts: DdlFacts): string {
  const { quoted, type, collation, options } = column;
  return words(
    quoted,
    type,
    options && `OPTIONS (${options})`,
    collation && `COLLATE ${collation}`,
    filling(column, facts),
    isPlainNotNull(column, facts) && "NOT NULL",
  );
}

const isSpelledOut = (
  { isOwn }: Column,
  { query, bounds, ofType }: DdlFacts["relation"],
): boolean => isOwn && !query && !bounds && !ofType;

/**
 * Where a column that CREATE does not spell out differs from what it would get: in a child or typed
 * table, or a view.
 */
function columnChanges(facts: DdlFacts): string[] {
  return facts.columns
    .filter((column) => !isSpelledOut(column, facts.relation))
    .flatMap((column) => {
      const { quoted, default: value, isGenerated, inherited } = column;
      return [
        !isGenerated &&
          value !== (inherited?.default ?? null) &&
          (value ? `SET DEFAULT ${value}` : "DROP DEFAULT"),
        isPlainNotNull(column, facts) && (inherited?.nullable ?? true) && "SET NOT NULL",
      ].flatMap((change) => (change ? `ALTER COLUMN ${quoted} ${change}` : []));
    });
}

/** The columns and constraints, with the table or the type that they come from. */
function tableBody(facts: DdlFacts): string {
  const { relation, columns, constraints, notNulls } = facts;
  const { bounds, parents, ofType } = relation;
  const lines = [
    ...columns
      .filter((column) => isSpelledOut(column, relation))
      .map((column) => columnLine(column, facts)),
    ...[...notNulls, ...constraints]
      .filter(({ isOwn, isInline }) => isOwn && isInline)
      .map(({ quoted, definition }) => `CONSTRAINT ${quoted} ${definition}`),
  ];
  const body = lines.length > 0 && `(\n  ${lines.join(",\n  ")}\n)`;
  if (bounds) return words(`PARTITION OF ${parents[0]}`, body, bounds);
  if (ofType) return words(`OF ${ofType}`, body);
  return words(body || "()", parents.length > 0 && `INHERITS (${parents.join(", ")})`);
}

function creation(facts: DdlFacts, type: string): string {
  const { name, query, populated, partitionKey, server, unlogged, method, options, tablespace } =
    facts.relation;
  const storage = words(
    method && `USING ${method}`,
    options && `WITH (${options})`,
    tablespace && `TABLESPACE ${tablespace}`,
  );
  if (query)
    return `${words("CREATE", type, name, storage, "AS")}\n${query.replace(/;$/, "")}${populated ? "" : "\nWITH NO DATA"}`;
  return words(
    "CREATE",
    unlogged && "UNLOGGED",
    type,
    name,
    tableBody(facts),
    partitionKey && `PARTITION BY ${partitionKey}`,
    storage,
    server && `SERVER ${server}`,
  );
}

function commentStatements(facts: DdlFacts, type: string): string[] {
  const { name, comment } = facts.relation;
  const on = (
    target: (quoted: string) => string,
    parts: { quoted: string; comment: string | null }[],
  ): string[] =>
    parts
      .filter((part) => part.comment !== null)
      .map((part) => `COMMENT ON ${target(part.quoted)} IS ${quoteValue(part.comment)}`);
  return [
    ...on((quoted) => `${type} ${quoted}`, [{ quoted: name, comment }]),
    ...on((quoted) => `COLUMN ${name}.${quoted}`, facts.columns),
    ...on((quoted) => `SEQUENCE ${quoted}`, facts.sequences),
    ...on((quoted) => `INDEX ${quoted}`, facts.indexes),
    ...on((quoted) => `CONSTRAINT ${quoted} ON ${name}`, [...facts.notNulls, ...facts.constraints]),
    ...on((quoted) => `TRIGGER ${quoted} ON ${name}`, facts.triggers),
    ...on((quoted) => `POLICY ${quoted} ON ${name}`, facts.policies),
  ];
}

/**
 * The table and what belongs to it. The types, functions and other tables that it needs are not
 * part of it.
 */
export function ddlOf(facts: DdlFacts): string {
  const { relation, sequences, indexes, constraints, notNulls, triggers, policies } = facts;
  const { name } = relation;
  const type = OBJECT_TYPES[relation.relkind] ?? "TABLE";
  const alter = (action: string): string => `ALTER TABLE ${name} ${action}`;
  const own = (parts: { isOwn: boolean; definition: string }[]): string[] =>
    parts.filter(({ isOwn }) => isOwn).map(({ definition }) => definition);
  const serials = sequences.filter(({ isIdentity }) => !isIdentity);
  const groups = [
    serials.map((one) =>
      words("CREATE", one.persistence, `SEQUENCE ${one.quoted} AS ${one.type}`, one.options),
    ),
    [creation(facts, type)],
    [
      ...serials.map(({ quoted, column }) => `ALTER SEQUENCE ${quoted} OWNED BY ${name}.${column}`),
      ...sequences
        .filter(({ isIdentity, persistence }) => isIdentity && persistence)
        .map(({ quoted, persistence }) => `ALTER SEQUENCE ${quoted} SET ${persistence}`),
      ...columnChanges(facts).map(alter),
      ...own(indexes),
      ...[...notNulls, ...constraints]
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
    ...facts.settings,
    commentStatements(facts, type),
    // Its sequences change owner with it.
    [`ALTER ${type} ${name} OWNER TO ${relation.owner}`, ...facts.privileges],
  ];
  return groups
    .filter((group) => group.length > 0)
    .map((group) => `${group.join(";\n")};`)
    .join("\n\n");
}
