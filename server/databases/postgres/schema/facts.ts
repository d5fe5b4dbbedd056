import type { TableName } from "../../../../contracts/tables";
import { type Fact, type Facts, keyOf, type StableId } from "./delta";

/** Objects that belong to the server or its environment, not to the schema. */
const SERVER_KINDS = [
  "role",
  "membership",
  "defaultPrivilege",
  "subscription",
  "userMapping",
  "securityLabel",
  "publication",
];

const LEDGER_TABLES: TableName[] = [
  { schema: "studio", table: "migrations" },
  { schema: "studio", table: "drizzle_migrations" },
  ...["marker", "ledger", "contract"].map((table) => ({ schema: "prisma_contract", table })),
];
/** Tables with these names are ledgers, in any schema. */
const LEDGER_NAMES = ["_prisma_migrations", "__drizzle_migrations"];

/** Leaves out the facts that match, with everything inside them. */
export function without({ facts, edges }: Facts, unwanted: (fact: Fact) => boolean): Facts {
  const byKey = new Map(facts.map((fact) => [keyOf(fact.id), fact]));
  const isGone = (fact: Fact | undefined): boolean =>
    fact !== undefined &&
    (unwanted(fact) || (fact.parent !== undefined && isGone(byKey.get(keyOf(fact.parent)))));
  const kept = facts.filter((fact) => !isGone(fact));
  const keys = new Set(kept.map((fact) => keyOf(fact.id)));
  return {
    facts: kept,
    edges: edges.filter(({ from, to }) => keys.has(keyOf(from)) && keys.has(keyOf(to))),
  };
}

/** Leaves out the named schemas where nothing is left in them. */
function withoutEmptied(source: Facts, schemas: string[]): Facts {
  const inUse = new Set(
    source.facts.flatMap(({ id, payload }) => {
      if ("schema" in id) return [id.schema];
      return id.kind === "extension" ? [payload.schema] : [];
    }),
  );
  return without(
    source,
    ({ id }) =>
      id.kind === "schema" &&
      id.name !== "public" &&
      schemas.includes(id.name) &&
      !inUse.has(id.name),
  );
}

function isIncidental({ id, payload }: Fact): boolean {
  if (SERVER_KINDS.includes(id.kind)) return true;
  if (id.kind !== "acl" && id.kind !== "comment") return false;
  // What the owner may do, and what `public` and extensions come with, differs from version to
  // version.
  const isBuiltIn =
    id.target.kind === "extension" || (id.target.kind === "schema" && id.target.name === "public");
  return (
    "_ownerDefault" in payload || (isBuiltIn && (id.kind === "comment" || id.grantee === "PUBLIC"))
  );
}

/** PostgreSQL 17 added MAINTAIN to ALL, and 15 does not know the word. */
function withoutMaintain(fact: Fact): Fact {
  const strip = (list: unknown): string[] =>
    (list as string[]).filter((privilege) => privilege !== "MAINTAIN");
  return fact.id.kind === "acl"
    ? {
        ...fact,
        payload: {
          ...fact.payload,
          privileges: strip(fact.payload.privileges),
          grantable: strip(fact.payload.grantable),
        },
      }
    : fact;
}

/** The table that a fact is, or that owns it if it is a sequence. */
function tableOf({ id, payload }: Fact): TableName | null {
  if (id.kind === "table") return { schema: id.schema, table: id.name };
  return id.kind === "sequence" ? (payload.ownedBy as TableName | null) : null;
}

/** Leaves out tables with their own sequences, and their schemas where nothing else is in them. */
export function withoutTables(source: Facts, tables: TableName[]): Facts {
  const kept = without(source, (fact) => {
    const own = tableOf(fact);
    return (
      own !== null &&
      tables.some(({ schema, table }) => schema === own.schema && table === own.table)
    );
  });
  return withoutEmptied(
    kept,
    tables.map(({ schema }) => schema),
  );
}

/** The schema alone: no owners, ledgers, or objects that belong to an extension. */
export function essentials(source: Facts, ownTables: TableName[]): Facts {
  const ledgers = [...LEDGER_TABLES, ...ownTables];
  const extensionOf = new Map(
    source.edges
      .filter(({ kind }) => kind === "memberOfExtension")
      .map(({ from, to }) => [keyOf(from), to]),
  );
  const edges = source.edges
    .filter(({ kind }) => kind === "depends")
    .map((edge) => ({ ...edge, to: extensionOf.get(keyOf(edge.to)) ?? edge.to }));
  const kept = without(
    { facts: source.facts.map(withoutMaintain), edges },
    (fact) =>
      isIncidental(fact) ||
      extensionOf.has(keyOf(fact.id)) ||
      LEDGER_NAMES.includes(tableOf(fact)?.table ?? ""),
  );
  return withoutEmptied(withoutTables(kept, ledgers), ["drizzle"]);
}

export function withoutGrants(source: Facts, keptGrantees: string[] = []): Facts {
  return without(
    source,
    ({ id }) => id.kind === "acl" && id.grantee !== "PUBLIC" && !keptGrantees.includes(id.grantee),
  );
}

/**
 * Leaves out of a live schema the extensions, and the grants to roles, that the project's files
 * never mention.
 */
export function withinProject(live: Facts, project: Facts): Facts {
  const known = new Set(project.facts.map(({ id }) => keyOf(id)));
  const needed = new Set(
    live.edges.filter(({ from }) => from.kind !== "extension").map(({ to }) => keyOf(to)),
  );
  const foreign = live.facts.filter(
    ({ id }) => id.kind === "extension" && !known.has(keyOf(id)) && !needed.has(keyOf(id)),
  );
  const extensionSchemas = foreign
    .map(({ payload }) => String(payload.schema))
    .filter((name) => !known.has(keyOf({ kind: "schema", name })));
  const grantees = project.facts.flatMap(({ id }) => (id.kind === "acl" ? [id.grantee] : []));
  return withoutGrants(
    withoutEmptied(
      without(live, (fact) => foreign.includes(fact)),
      extensionSchemas,
    ),
    grantees,
  );
}

const FOUNDATION_KINDS = ["schema", "extension", "type", "typeAttribute", "domain", "collation"];

/**
 * `from`, with the new types of `to` added. A plan that goes through this state creates the types
 * first. Otherwise a column of a new type would be added after its table, and so end up last.
 */
export function withFoundations(from: Facts, to: Facts): Facts {
  const present = new Set(from.facts.map(({ id }) => keyOf(id)));
  const names = new Set(
    from.facts.flatMap(({ id }) =>
      "schema" in id && "name" in id && !("table" in id) ? [`${id.schema}.${id.name}`] : [],
    ),
  );
  const isNew = (id: StableId): boolean => !present.has(keyOf(id));
  // A type may take the name of a table that has yet to be dropped.
  const isFoundation = ({ id, parent }: Fact): boolean =>
    isNew(id) &&
    FOUNDATION_KINDS.includes(id.kind) &&
    !("schema" in id && "name" in id && names.has(`${id.schema}.${id.name}`)) &&
    (id.kind !== "typeAttribute" || (parent !== undefined && isNew(parent)));
  let added = to.facts.filter(isFoundation);
  for (let before = -1; added.length !== before; ) {
    before = added.length;
    const keys = new Set(added.map(({ id }) => keyOf(id)));
    const isThere = (id: StableId): boolean => !isNew(id) || keys.has(keyOf(id));
    const waiting = new Set(
      to.edges
        .filter((edge) => keys.has(keyOf(edge.from)) && !isThere(edge.to))
        .map((edge) => keyOf(edge.from)),
    );
    for (const { id, parent } of to.facts)
      if (id.kind === "typeAttribute" && parent && !isThere(id)) waiting.add(keyOf(parent));
    added = added.filter(
      ({ id, parent }) => !waiting.has(keyOf(id)) && (!parent || isThere(parent)),
    );
  }
  const keys = new Set(added.map(({ id }) => keyOf(id)));
  const grants = to.facts.filter(
    ({ id, parent }) => id.kind === "acl" && parent && keys.has(keyOf(parent)),
  );
  return {
    facts: [...from.facts, ...added, ...grants],
    edges: [...from.edges, ...to.edges.filter((edge) => keys.has(keyOf(edge.from)))],
  };
}

/** What a new database holds. */
export const EMPTY_FACTS: Facts = {
  facts: [{ id: { kind: "schema", name: "public" }, payload: {} }],
  edges: [],
};

/**
 * pg-delta adds a generated column after its table, so it would end up last. In a new table we
 * disguise it as a plain column whose type includes the expression.
 */
export function withColumnsTogether(from: Facts, to: Facts): Facts {
  const present = new Set(from.facts.map(({ id }) => keyOf(id)));
  const isOfNewTable = (id: StableId): boolean =>
    id.kind === "column" &&
    !present.has(keyOf({ kind: "table", schema: id.schema, name: id.table }));
  function inPlace(fact: Fact): Fact {
    const { type, generatedExpr } = fact.payload;
    return generatedExpr && isOfNewTable(fact.id)
      ? {
          ...fact,
          payload: {
            ...fact.payload,
            type: `${type} GENERATED ALWAYS AS (${generatedExpr}) STORED`,
            generatedExpr: null,
          },
        }
      : fact;
  }
  return {
    facts: to.facts.map(inPlace),
    edges: to.edges.filter((edge) => !(isOfNewTable(edge.from) && isOfNewTable(edge.to))),
  };
}
