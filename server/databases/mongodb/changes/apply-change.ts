import type { ClientSession, Collection } from "mongodb";
import type { DocumentValue } from "../../../../contracts/documents";
import type { Cell, Change } from "../../../../contracts/tables";
import { toCanonical } from "../../../../lib/documents/format";
import { fieldOf, scalar } from "../../../../lib/documents/value";
import { StudioError } from "../../../base/errors";
import { toBson } from "../bson";
import { combine, where } from "../rows/selection";
import { isPathSafe, isSame } from "./diff";
import { byId, findById, idOf, insertOf, readCell, updateOf, withId } from "./writes";

interface Options {
  maxTimeMS: number;
  session?: ClientSession;
}

/**
 * How often a write outside a transaction looks again, when the document changed between its read
 * and its write.
 */
const ATTEMPTS = 3;

function assertAsExpected(
  current: DocumentValue | undefined,
  { expected }: Change,
): asserts current is DocumentValue {
  if (!current) {
    throw new StudioError({
      code: "conflict",
      message: "The document is no longer there.",
      why: "Someone else deleted it after you loaded it.",
      fix: "Drop this change, or insert the document again.",
      details: { current: null },
    });
  }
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
 * Makes the write miss if a field that it relies on changes after it was read. A transaction sees
 * to that itself.
 */
function guardsOf({ expected, values }: Change, current: DocumentValue): DocumentValue[] {
  return [...new Set([...expected.keys(), ...values.keys()])]
    .filter((name) => name !== "_id" && isPathSafe(name))
    .flatMap((name) => {
      const value = fieldOf(current, name);
      if (value && /"\$(undefined|dbPointer|scope)"/.test(toCanonical(value))) return [];
      return [where(name, value ? where("$eq", value) : where("$exists", scalar("bool", "false")))];
    });
}

export async function applyChange(
  collection: Collection,
  change: Change,
  options: Options,
): Promise<void> {
  if (change.op === "insert")
    return void (await collection.insertOne(toBson(withId(insertOf(change))), {
      ...options,
      forceServerObjectId: true,
    }));
  const id = idOf(change.key);
  for (let attempt = 0; attempt < ATTEMPTS; attempt++) {
    const current = await findById(collection, id, { ...options, readPreference: "primary" });
    assertAsExpected(current, change);
    const filter = toBson(
      combine("$and", [byId(id), ...(options.session ? [] : guardsOf(change, current))]),
    );
    if (change.op === "delete") {
      if ((await collection.deleteOne(filter, options)).deletedCount === 1) return;
    } else {
      const update = updateOf(change, current);
      if (update.fields.length === 0) return;
      // The driver looks for the operators among an object's own keys.
      if (
        (await collection.updateOne(filter, Object.fromEntries(toBson(update)), options))
          .matchedCount === 1
      )
        return;
    }
  }
  throw new StudioError({
    code: "retry_transaction",
    message: "The document keeps changing.",
    why: "Someone else wrote to it each time that the studio tried.",
    fix: "Try again.",
  });
}
