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
 * Counts the documents under each index key. `$group` cannot do that: unlike an index, it treats an
 * array as one value, and tells null from a missing field.
 */
class Tally {
  /** Each key's first document: its _id, in shell syntax. */
  private readonly firsts = new Map<string, string>();
  readonly shared = new Map<string, { key: Key; documents: number }>();
  readonly offenders = new Set<string>();
  seen = 0;
  /** Documents in which more than one of the indexed fields is an array. */
  parallel = 0;
  private inserted = 0;

  constructor(
    private readonly paths: string[][],
    private readonly isSparse: boolean,
  ) {}

  get hasFindings(): boolean {
    return this.shared.size > 0 || this.parallel > 0;
  }

  add(document: DocumentValue, isStored: boolean): void {
    this.seen++;
    const { keys, isParallel } = keysOf(document, this.paths);
    // A document that is not stored yet has no _id to link to, so it gets a placeholder.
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

/** The index's own collation, or else the collection's default, which its _id index shows. */
async function collationOf(
  data: TargetData,
  { index, contents }: Subject,
): Promise<DocumentValue | undefined> {
  const indexes = await data.indexes(contents.indexedLike);
  const idIndex = indexes.find((one) => textOf(fieldOf(one, "name")) === "_id_");
  return documentIn(index, "collation") ?? contents.collation ?? documentIn(idIndex, "collation");
}

function parallelArrayHazards(
  table: string,
  fields: string[],
  count: number,
  atLeast: boolean,
): Hazard[] {
  if (count === 0) return [];
  return [
    {
      kind: "will-fail",
      table,
      message: `In ${plural(count, "document")} of ${table}, more than one of (${fields.join(", ")}) is an array, which one index cannot hold.`,
      fix: "// Index the arrays separately.",
      evidence: { count, atLeast, examples: [] },
    },
  ];
}

/**
 * Runs a count, and says whether it was cut short. A failure, such as a timeout, is passed on only
 * if nothing was found before it: what was found is certain all the same.
 */
async function countUntilCut(tally: Tally, count: () => Promise<unknown>): Promise<boolean> {
  try {
    await count();
    return false;
  } catch (error) {
    if (isStudioError(error, "cancelled") || !tally.hasFindings) throw error;
    return true;
  }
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
  const collation = await collationOf(data, subject);
  const isCollated = collation !== undefined && textOf(fieldOf(collation, "locale")) !== "simple";

  const paths = fields.map((field) => field.split("."));
  const tally = new Tally(paths, isOn(fieldOf(index, "sparse")));
  const roots = paths.map(([root = ""]) => root);
  const filter = combine("$and", adding ? [partial, near(inserted, fields[0] ?? "")] : [partial]);
  const isCut = await countUntilCut(tally, async () => {
    for (const document of inserted) tally.add(document, false);
    await data.scan(contents, { filter, fields: roots, collation }, (one) => tally.add(one, true));
  });
  if (!tally.hasFindings && isCollated && tally.seen > 1)
    throw new Undecided(
      "No two keys are the very same, but the collation may take different texts as equal.",
    );
  const atLeast = isCut || isCollated;
  const shared = tally.shared.size
    ? [hazardOf(tally, subject, fields, data.database, atLeast)]
    : [];
  return [...shared, ...parallelArrayHazards(table, fields, tally.parallel, isCut)];
}
