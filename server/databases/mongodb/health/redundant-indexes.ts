import { toCanonical } from "../../../../lib/documents/format";
import { fieldOf, isNumber } from "../../../../lib/documents/value";
import { extensionsOf, type IndexShape, originalOf } from "../../shared/index-redundancy";
import type { IndexInfo } from "../catalog/structure";
import type { MongoCheck } from "./check";
import { dropping, hasDuty, hasFlag, judgeIndexes } from "./indexes";

/**
 * The index's fields and directions. An index can be read both ways, so the first field counts as
 * ascending. Undefined for a text, hashed, geospatial or wildcard index, which serves other
 * queries.
 */
function orderOf({ key }: IndexInfo): string[] | undefined {
  const signs = key.fields.map(([name, value]) =>
    isNumber(value) && !name.includes("$**") ? Math.sign(Number(value.text)) : 0,
  );
  if (!signs.every(Boolean)) return undefined;
  return key.fields.map(([name], at) => `${signs[at] === signs[0] ? "+" : "-"}${name}`);
}

const holdsAll = (index: IndexInfo): boolean =>
  !hasFlag(index, "sparse") &&
  !hasFlag(index, "hidden") &&
  !fieldOf(index.options, "partialFilterExpression");

function collationOf({ options }: IndexInfo): string | undefined {
  const collation = fieldOf(options, "collation");
  return collation && toCanonical(collation);
}

/** Undefined for an index that can neither stand in for another nor be replaced by one. */
function shapeOf(index: IndexInfo): (IndexShape & { info: IndexInfo }) | undefined {
  const keys = orderOf(index);
  if (!keys || !holdsAll(index)) return undefined;
  const family = collationOf(index) ?? "";
  // A unique index has a duty, which already keeps it.
  return { info: index, family, keys, isOrdered: true, uniqueness: null, isNeeded: hasDuty(index) };
}

/** The indexes that another makes unnecessary. Of two identical ones, the later is reported. */
export function findRedundant(
  indexes: IndexInfo[],
): { index: IndexInfo; other: IndexInfo; isCopy: boolean }[] {
  const shapes = indexes.flatMap((index) => shapeOf(index) ?? []);
  return shapes.flatMap((shape) => {
    // Name the longest covering index, which remains even if all the reported ones are dropped.
    const [longest] = extensionsOf(shape, shapes).sort((a, b) => b.keys.length - a.keys.length);
    const other = longest ?? originalOf(shape, shapes);
    return other ? { index: shape.info, other: other.info, isCopy: !longest } : [];
  });
}

export const redundantIndexes: MongoCheck = {
  id: "redundant-indexes",
  title: "Redundant indexes",
  group: "schema",
  run: (connection) =>
    judgeIndexes(
      connection,
      "No index repeats another, or its first fields.",
      async (collection, indexes) =>
        findRedundant(indexes).map(({ index, other, isCopy }) =>
          dropping(
            collection,
            index,
            isCopy
              ? `It is a copy of ${other.name}.`
              : `Its fields are the first of ${other.name}, which serves the same queries.`,
            "Unless a query names it in a hint:",
          ),
        ),
    ),
};
