import type {
  ObjectCatalog,
  ObjectDefinition,
  ObjectName,
  ObjectSummary,
} from "../../../../contracts/objects";
import { hasMarkedBytes } from "../../../../lib/stored-bytes";
import type { ConnectionPool } from "../connection/pool";
import type { Session } from "../connection/session";
import { readTransaction } from "../connection/transaction";
import { selectMarking } from "./encoding";
import { DEFINITIONS, OBJECTS } from "./object-queries";

interface ObjectRecord extends Omit<ObjectName, "arguments"> {
  oid: string;
  arguments: string | null;
  extension: string | null;
}

interface DefinitionRecord extends Pick<ObjectDefinition, "definition" | "comment" | "values"> {
  facts: Record<string, string | null>;
  lastValue?: string | null;
}

/** So that a link to a routine, and a definition, mean the same under any search path. */
const QUALIFY_NAMES = "SET LOCAL search_path = ''";

function toSummary({ kind, schema, name, ...record }: ObjectRecord): ObjectSummary {
  return {
    kind,
    schema,
    name,
    ...(record.arguments !== null && { arguments: record.arguments }),
    ...(record.extension !== null && { extension: record.extension }),
  };
}

async function listObjects(session: Session): Promise<ObjectSummary[]> {
  await session.run(QUALIFY_NAMES);
  const records = await selectMarking<ObjectRecord>(session, `${OBJECTS} ORDER BY 4, 3, 5`);
  // No request could name one whose name is not valid text.
  return records
    .filter((record) => !hasMarkedBytes(record.schema + record.name + record.arguments))
    .map(toSummary);
}

async function readObject(
  session: Session,
  wanted: ObjectName,
): Promise<ObjectDefinition | undefined> {
  await session.run(QUALIFY_NAMES);
  const overloads = await selectMarking<ObjectRecord>(
    session,
    `SELECT * FROM (${OBJECTS}) o WHERE kind = $1 AND schema = $2::text AND name = $3::text`,
    [wanted.kind, wanted.schema, wanted.name],
  );
  const found =
    wanted.arguments === undefined && overloads.length === 1
      ? overloads[0]
      : overloads.find((one) => one.arguments === (wanted.arguments ?? ""));
  if (!found) return undefined;
  const [record] = await selectMarking<DefinitionRecord>(session, DEFINITIONS[found.kind], [
    found.oid,
  ]);
  if (!record) return undefined;
  const { facts, lastValue, ...rest } = record;
  return {
    ...toSummary(found),
    ...rest,
    ...(lastValue && { lastValue }),
    facts: Object.entries(facts).filter((fact): fact is [string, string] => fact[1] !== null),
  };
}

export function createObjectCatalog(pool: ConnectionPool): ObjectCatalog {
  return {
    list: (signal) => readTransaction(pool, { signal }, listObjects),
    read: (name, signal) =>
      readTransaction(pool, { signal }, (session) => readObject(session, name)),
  };
}
