import type {
  ObjectCatalog,
  ObjectDefinition,
  ObjectName,
  ObjectSummary,
} from "../../../../contracts/objects";
import { isStudioError } from "../../../base/errors";
import { OWN_QUERY } from "../../sql/statement";
import type { ConnectionPool } from "../connection/pool";
import type { Session } from "../connection/session";
import { readTransaction } from "../connection/transaction";
import { listDatabases } from "../server";
import { quoteTable } from "../sql";
import { isPossibleName, placeholdersFor } from "./names";

type RoutineRecord = Record<"comment" | "access" | "security" | "definer", string> & {
  returned: string | null;
};

const ROUTINE = `SELECT ${OWN_QUERY} ROUTINE_COMMENT AS comment, DTD_IDENTIFIER AS returned, SQL_DATA_ACCESS AS access,
    SECURITY_TYPE AS security, DEFINER AS definer
  FROM information_schema.ROUTINES WHERE ROUTINE_SCHEMA = ? AND ROUTINE_NAME = ? AND ROUTINE_TYPE = ?`;

/** The server lists only what the user has some privilege on. Only MariaDB has sequences. */
async function listIn(session: Session, schemas: string[]): Promise<ObjectSummary[]> {
  const places = placeholdersFor(schemas);
  const routines = await session.select<ObjectSummary>(
    `SELECT ${OWN_QUERY} IF(ROUTINE_TYPE = 'FUNCTION', 'function', 'procedure') AS kind,
      ROUTINE_SCHEMA AS \`schema\`, ROUTINE_NAME AS name FROM information_schema.ROUTINES
    WHERE ROUTINE_SCHEMA IN (${places}) AND ROUTINE_TYPE IN ('FUNCTION', 'PROCEDURE') ORDER BY ROUTINE_NAME`,
    schemas,
  );
  const sequences = session.facts.isMariaDb
    ? await session.select<ObjectSummary>(
        `SELECT ${OWN_QUERY} 'sequence' AS kind, TABLE_SCHEMA AS \`schema\`, TABLE_NAME AS name
        FROM information_schema.TABLES WHERE TABLE_SCHEMA IN (${places}) AND TABLE_TYPE = 'SEQUENCE' ORDER BY TABLE_NAME`,
        schemas,
      )
    : [];
  return [...routines, ...sequences].filter(({ schema }) => schemas.includes(schema));
}

async function listObjects(session: Session): Promise<ObjectSummary[]> {
  const own = await session.value("SELECT DATABASE()");
  return listIn(session, own ? [own] : await listDatabases(session));
}

/** For a user who may only call a routine, the server answers with NULL. */
async function showCreate(session: Session, object: ObjectName): Promise<string | null> {
  const { kind, schema, name } = object;
  try {
    const { rows } = await session.run(
      `SHOW CREATE ${kind.toUpperCase()} ${quoteTable({ schema, table: name })}`,
    );
    return rows[0]?.[kind === "sequence" ? 1 : 2] ?? null;
  } catch (error) {
    if (isStudioError(error, "missing_privilege")) return null;
    throw error;
  }
}

function factsOf({ returned, access, security, definer }: RoutineRecord): [string, string][] {
  const facts: [string, string][] = [
    ["Returns", returned ?? ""],
    ["Data access", access],
    ["Runs as", security === "DEFINER" ? "Its definer" : "Its caller"],
    ["Definer", definer],
  ];
  return facts.filter(([, text]) => text);
}

async function readObject(
  session: Session,
  { kind, schema, name }: ObjectName,
): Promise<ObjectDefinition | undefined> {
  if (!isPossibleName(schema)) return undefined;
  const found = (await listIn(session, [schema])).find(
    (one) => one.kind === kind && one.name === name,
  );
  if (!found) return undefined;
  const [routine] = await session.select<RoutineRecord>(ROUTINE, [
    schema,
    name,
    kind.toUpperCase(),
  ]);
  return {
    ...found,
    definition: await showCreate(session, found),
    comment: routine?.comment || null,
    facts: routine ? factsOf(routine) : [],
  };
}

export function createObjectCatalog(pool: ConnectionPool): ObjectCatalog {
  return {
    list: (signal) => readTransaction(pool, { signal }, listObjects),
    read: (name, signal) =>
      readTransaction(pool, { signal }, (session) => readObject(session, name)),
  };
}
