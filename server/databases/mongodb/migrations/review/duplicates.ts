import { createHash } from "node:crypto";
import type { DocumentValue, Value } from "../../../../../contracts/documents";
import type { Hazard } from "../../../../../contracts/review";
import { shellName, toShell } from "../../../../../lib/documents/format";
import { documentOf, fieldOf, scalar } from "../../../../../lib/documents/value";
import { plural } from "../../../../../lib/format";
import { isStudioError } from "../../../../base/errors";
import { combine, where } from "../../rows/selection";
import { documentIn, isOn, textOf } from "../commands";
import { assertKnown, type Contents } from "./forecast";
import { identityOf, type Key, keysOf, Undecided } from "./index-keys";
import type { TargetData } from "./target-data";

const MAX_KEYS = 2_000_000;
const MAX_EXAMPLES = 5;
const MAX_LINKED = 50;
const MAX_KEY_TEXT = 200;

/**
 * Keys are compared here rather than with $group, which takes an array as one value and null as
 * unlike missing.
 */
class Tally {
  /** Each key's first document: its _id, in shell syntax. */
  private readonly firsts = new Map<string, string>();
  readonly shared = new Map<string, { key: Key; documents: number }>();
  readonly offenders = new Set<string>();
  parallel = 0;
  private inserted = 0;

  constructor(
    private readonly paths: string[][],
    private readonly isSparse: boolean,
  ) {}

  add(document: DocumentValue, isStored: boolean): void {
    const { keys, isParallel } = keysOf(document, this.paths);
    // A document that is not stored yet has no _id to link to, so it gets a mark that no _id can
    // have.
    const id = isStored
      ? toShell(fieldOf(document, "_id") ?? scalar("null"))
      : `#${this.inserted++}`;
    if (isParallel) this.parallel++;
    const indexed = keys.filter((key) => !this.isSparse || key.some(Boolean));
    // One document may repeat a key within its own array.
    for (const [text, key] of new Map(indexed.map((one) => [one.map(identityOf).join(), one]))) {
      const identity =
        text.length > MAX_KEY_TEXT ? createHash("sha256").update(text).digest("base64") : text;
      const first = this.firsts.get(identity);
      if (first === undefined) {
        this.firsts.set(identity, id);
      } else {
        this.shared.set(identity, {
          key,
          documents: (this.shared.get(identity)?.documents ?? 1) + 1,
        });
        this.offenders.add(first).add(id);
      }
    }
    if (this.firsts.size + this.offenders.size > MAX_KEYS)
      throw new Undecided("The index has more keys than the review can hold in memory.");
  }
}

/** Only stored documents that share a first field with the new ones can collide with them. */
function near(documents: DocumentValue[], path: string): DocumentValue {
  const items = documents
    .flatMap((document) => keysOf(document, [path.split(".")]).keys)
    .map(([value]): Value => value ?? scalar("null"));
  const isPlain = items.every(({ type }) => !["regex", "array", "object", "null"].includes(type));
  return isPlain ? where(path, where("$in", { type: "array", items })) : documentOf([]);
}

function hazardOf(
  tally: Tally,
  subject: Subject,
  fields: string[],
  database: string,
  atLeast: boolean,
): Hazard {
  const { table, contents, index, adding } = subject;
  const count = tally.offenders.size;
  const keyText = (key: Key): string =>
    fields
      .map((field, place) => `${shellName(field)}: ${toShell(key[place] ?? scalar("null"))}`)
      .join(", ");
  const groups = [...tally.shared.values()].sort((a, b) => b.documents - a.documents);
  const stored = [...tally.offenders].filter((id) => !id.startsWith("#")).slice(0, MAX_LINKED);
  const hasNulls = groups.some(({ key }) => key.every((value) => !value || value.type === "null"));
  const name = textOf(fieldOf(index, "name")) ?? fields.join("_");
  return {
    kind: "will-fail",
    table,
    message: `${atLeast ? "At least " : ""}${plural(count, "document")} in ${table} ${adding ? "would " : ""}share ${plural(groups.length, "key")} of (${fields.join(", ")}), which the unique index ${name} forbids.`,
    fix: [
      adding
        ? "// Leave out the documents that are there already, or upsert them."
        : "// Merge or delete the duplicates first.",
      ...(hasNulls && !adding
        ? [
            "// A missing field counts as null. A partialFilterExpression can leave those documents out.",
          ]
        : []),
    ].join("\n"),
    evidence: {
      count,
      atLeast,
      examples: groups
        .slice(0, MAX_EXAMPLES)
        .map(
          ({ key, documents }) =>
            `{ ${keyText(key).slice(0, MAX_KEY_TEXT)} } in ${plural(documents, "document")}`,
        ),
      rows:
        contents.origin !== null && stored.length > 0
          ? {
              schema: database,
              table: contents.origin,
              filters: [{ column: "_id", op: "in", value: stored }],
            }
          : undefined,
    },
  };
}

export interface Subject {
  table: string;
  contents: Contents;
  index: DocumentValue;
  /** Documents about to be inserted under the index, which then exists already. */
  adding?: DocumentValue[];
}

export async function findDuplicates(data: TargetData, subject: Subject): Promise<Hazard[]> {
  const { table, index, adding } = subject;
  const fields = documentIn(index, "key")?.fields.map(([field]) => field) ?? [];
  // The server gives a new _id to each document without one.
  const inserted = [...subject.contents.inserted, ...(adding ?? [])].filter(
    (document) => !fields.includes("_id") || fieldOf(document, "_id"),
  );
  if (adding && inserted.length === 0) return [];
  const contents = { ...subject.contents, inserted };
  const partial = documentIn(index, "partialFilterExpression") ?? documentOf([]);
  assertKnown(contents, partial, fields);
  // The _id index shows the collection's default collation.
  const idIndex = (await data.indexes(contents.indexedLike)).find(
    (one) => textOf(fieldOf(one, "name")) === "_id_",
  );
  const collation =
    documentIn(index, "collation") ?? contents.collation ?? documentIn(idIndex, "collation");
  const isCollated = collation !== undefined && textOf(fieldOf(collation, "locale")) !== "simple";

  const paths = fields.map((field) => field.split("."));
  const tally = new Tally(paths, isOn(fieldOf(index, "sparse")));
  const filter = combine("$and", [partial, ...(adding ? [near(inserted, fields[0] ?? "")] : [])]);
  let seen = inserted.length;
  let isCut = false;
  try {
    for (const document of inserted) tally.add(document, false);
    await data.scan(
      contents,
      { filter, fields: paths.map(([root = ""]) => root), collation },
      (document) => {
        seen++;
        tally.add(document, true);
      },
    );
  } catch (error) {
    // What was found before the time ran out is still certain.
    if (isStudioError(error, "cancelled") || tally.shared.size + tally.parallel === 0) throw error;
    isCut = true;
  }
  const hazards = tally.shared.size
    ? [hazardOf(tally, subject, fields, data.database, isCut || isCollated)]
    : [];
  if (tally.parallel > 0)
    hazards.push({
      kind: "will-fail",
      table,
      message: `In ${plural(tally.parallel, "document")} of ${table}, more than one of (${fields.join(", ")}) is an array, which one index cannot hold.`,
      fix: "// Index the arrays separately.",
      evidence: { count: tally.parallel, atLeast: isCut, examples: [] },
    });
  if (hazards.length === 0 && isCollated && seen > 1)
    throw new Undecided(
      "No two keys are the very same, but the collation may take different texts as equal.",
    );
  return hazards;
}
