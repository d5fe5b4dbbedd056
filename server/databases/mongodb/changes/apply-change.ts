import type { ClientSession, Collection } from "mongodb";
import type { DocumentValue } from "../../../../contracts/documents";
import type { Cell, Change, TableName, WrittenRow } from "../../../../contracts/tables";
import { toCanonical } from "../../../../lib/documents/format";
import { fieldOf, scalar } from "../../../../lib/documents/value";
import { StudioError } from "../../../base/errors";
import { holdsInvalidText, toBson } from "../bson";
import { keepingMasked, shownOf } from "../masking/fields";
import { combine, where } from "../rows/selection";
import { isPathSafe, isSame } from "./diff";
import { byId, findById, idOf, insertOf, readCell, updateOf, withId } from "./writes";

interface Options {
  maxTimeMS: number;
  session?: ClientSession;
}

/** How often to try, outside a transaction, when the document changes between read and write. */
const ATTEMPTS = 3;

function assertExists(current: DocumentValue | undefined): asserts current is DocumentValue {
  if (current) return;
  throw new StudioError({
    code: "conflict",
    message: "The document is no longer there.",
    why: "Someone else deleted it after you loaded it.",
    fix: "Drop this change, or insert the document again.",
    details: { current: null },
  });
}

function assertAsExpected(current: DocumentValue, { expected }: Change): void {
  const now = [...expected.keys()].map((name): [string, Cell] => {
    const value = fieldOf(current, name);
    return [name, value ? toCanonical(value) : null];
  });
  const differs = ([name, cell]: [string, Cell]): boolean =>
    cell !== expected.get(name) &&
    !isSame(fieldOf(current, name), readCell(name, expected.get(name) ?? null));
  const columns = now.filter(differs).map(([name]) => name);
  if (columns.length === 0) return;
  throw new StudioError({
    code: "conflict",
    message: "The document was changed by someone else.",
    why: `${columns.map((name) => `"${name}"`).join(", ")} no longer holds the value that you loaded.`,
    fix: "Compare the two values, then keep yours or take theirs.",
    details: { columns, current: now },
  });
}

/**
 * Conditions that make the write match nothing if a field that it relies on has changed since it
 * was read. A transaction detects that by itself, and needs none.
 */
function guardsOf({ expected, values }: Change, current: DocumentValue): DocumentValue[] {
  return [...new Set([...expected.keys(), ...values.keys()])]
    .filter((name) => name !== "_id" && isPathSafe(name))
    .flatMap((name) => {
      const value = fieldOf(current, name);
      // These cannot be sent back as they are stored.
      if (value && holdsInvalidText(value)) return [];
      if (value && /"\$(undefined|dbPointer|scope)"/.test(toCanonical(value))) return [];
      return [where(name, value ? where("$eq", value) : where("$exists", scalar("bool", "false")))];
    });
}

/** Updates or deletes the document. Returns false if it has changed since `current` was read. */
async function tryWrite(
  collection: Collection,
  change: Change,
  current: DocumentValue,
  options: Options,
): Promise<boolean> {
  const guards = options.session ? [] : guardsOf(change, current);
  const filter = toBson(combine("$and", [byId(idOf(change.key)), ...guards]));
  if (change.op === "delete") {
    const { deletedCount } = await collection.deleteOne(filter, options);
    return deletedCount === 1;
  }
  const update = updateOf(change, current);
  if (update.fields.length === 0) return true;
  // The driver looks for the operators among an object's own keys, so a Map will not do.
  const operators = Object.fromEntries(toBson(update));
  const { matchedCount } = await collection.updateOne(filter, operators, options);
  return matchedCount === 1;
}

/** Gives a new document's key and fields. Any other change stores exactly what it says. */
export async function applyChange(
  collection: Collection,
  change: Change,
  options: Options,
  name: TableName,
): Promise<WrittenRow | null> {
  if (change.op === "insert") {
    const document = withId(insertOf(keepingMasked(change, undefined, name, readCell)));
    await collection.insertOne(toBson(document), { ...options, forceServerObjectId: true });
    const values = document.fields.map(([field, value]): [string, Cell] => [
      field,
      toCanonical(value),
    ]);
    return { key: values.filter(([field]) => field === "_id"), values };
  }
  const id = idOf(change.key);
  for (let attempt = 0; attempt < ATTEMPTS; attempt++) {
    const current = await findById(collection, id, { ...options, readPreference: "primary" });
    assertExists(current);
    assertAsExpected(shownOf(current, name), change);
    const whole = keepingMasked(change, current, name, readCell);
    if (await tryWrite(collection, whole, current, options)) return null;
  }
  throw new StudioError({
    code: "retry_transaction",
    message: "The document keeps changing.",
    why: "Someone else wrote to it each time that the studio tried.",
    fix: "Try again.",
  });
}
