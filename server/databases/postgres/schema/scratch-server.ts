import { createHash } from "node:crypto";
import type { Platform } from "../../../../contracts/migration-target";
import type {
  BuildOptions,
  CompareOptions,
  Schema,
  SchemaDiff,
  ScratchServer,
  SqlFile,
} from "../../../../contracts/schema";
import { isStudioError, StudioError } from "../../../base/errors";
import { processWide } from "../../../base/process-wide";
import { isCode } from "../../sql/migrations/code/replay";
import { onPlatform, unmodeledOutside, withoutPlatform } from "../platforms/given";
import { withConfinedReplay } from "../scratch/confined-replay";
import { replayHistory } from "../scratch/replay-code";
import { type Scratch, withScratch } from "../scratch/scratch-database";
import { quoteName, quoteTable } from "../sql";
import { classifySteps } from "./classify";
import { type Action, diffFacts, type Facts, keyOf, laidOut, planFacts } from "./delta";
import { describeChanges } from "./describe";
import {
  EMPTY_FACTS,
  withColumnsTogether,
  withFoundations,
  withinProject,
  withoutGrants,
  withoutTables,
} from "./facts";
import { type PostgresSchema, readScratchSchema } from "./read-schema";
import { compareUnmodeled, unwrittenNotice } from "./unmodeled";

const KEPT_BUILDS = 8;
/** The attributes that hold SQL as the server prints it. */
export const PRINTED_SQL = /^(def|expr|default|partitionKey|partitionBound)$|Expr$/;

/** Built schemas, by a digest of the SQL that was run. The most recently used is last. */
const builds = processWide("built-schemas", () => new Map<string, PostgresSchema>());

/** One file of code holds both directions, and may use others. */
function codeIdentityOf(file: SqlFile): unknown {
  return isCode(file) && [file.id, file.isDown, file.code.hashOfHelpers(file.file)];
}

async function buildAsGiven(
  files: SqlFile[],
  { like, signal }: BuildOptions = {},
): Promise<PostgresSchema> {
  const surroundings = (like as PostgresSchema | undefined)?.surroundings;
  const sql = files.map((file) => file.sql);
  const request = { sql, surroundings, signal };
  const uploaded = files.map(({ isUploaded }) => isUploaded === true);
  const digest = createHash("sha256")
    .update(JSON.stringify([surroundings, sql, files.map(codeIdentityOf), uploaded]))
    .digest("hex");
  async function run(scratch: Scratch, some: SqlFile[]): Promise<void> {
    // A tool that is pointed at a schema creates it outside any migration.
    const name = surroundings?.currentSchema ?? "public";
    const creation = new RegExp(`create\\s+schema\\s+"?${name.replace(/\W/g, ".?")}"?[\\s;]`, "i");
    if (!sql.some((text) => creation.test(text)))
      await scratch.session.run(`CREATE SCHEMA IF NOT EXISTS ${name}`);
    await replayHistory(scratch, some, signal);
  }
  function buildAnew(): Promise<PostgresSchema> {
    if (uploaded.includes(true)) return withConfinedReplay(request, files, run, readScratchSchema);
    return withScratch(request, async (scratch) => {
      await run(scratch, files);
      return readScratchSchema(scratch);
    });
  }
  const schema = builds.get(digest) ?? (await buildAnew());
  builds.delete(digest);
  builds.set(digest, schema);
  for (const key of builds.keys()) if (builds.size > KEPT_BUILDS) builds.delete(key);
  return schema;
}

async function build(files: SqlFile[], options: BuildOptions = {}): Promise<PostgresSchema> {
  const whyUnreadable = files.find((file) => file.whyUnreadable)?.whyUnreadable;
  if (whyUnreadable) throw new StudioError(whyUnreadable);
  const like = options.like as PostgresSchema | undefined;
  const platform = like?.platform ?? files.find((file) => file.platform)?.platform;
  if (!platform) return buildAsGiven(files, options);
  return { ...(await buildAsGiven(await onPlatform(platform, files, like), options)), platform };
}

/**
 * A cast to varchar(n) silently truncates longer values. Without the length, PostgreSQL refuses
 * them instead.
 */
function withoutCutting(action: Action): Action {
  const sql = action.sql.replace(
    /( USING .*::)(character|bit)(?: varying)?\(\d+\)((?:\[\])?)$/s,
    (_, head: string, type: string, array: string) =>
      `${head}${type === "bit" ? "varbit" : "text"}${array}`,
  );
  return action.verb === "alter" ? { ...action, sql } : action;
}

export async function actionsBetween(from: Facts, to: Facts): Promise<Action[]> {
  const founded = withFoundations(from, to);
  const first =
    founded.facts.length > from.facts.length ? (await planFacts(from, founded)).actions : [];
  return [...first, ...(await planFacts(founded, withColumnsTogether(from, to))).actions].map(
    withoutCutting,
  );
}

function toScript(actions: Action[]): string {
  // A function's body may name a table that is created after it.
  const preamble = actions.some(({ sql }) => /^CREATE (OR REPLACE )?(FUNCTION|PROCEDURE)/.test(sql))
    ? ["SET check_function_bodies = off;"]
    : [];
  const statements = actions.flatMap(({ sql, newSegmentBefore }) => [
    ...(newSegmentBefore ? ["COMMIT;"] : []),
    `${sql.trim().replace(/;$/, "")};`,
  ]);
  return [...preamble, ...statements].map((statement) => `${statement}\n`).join("\n");
}

/** What creates a schema in a new database, or in one that holds only the platform. */
function creationActions(schema: Facts, platform: Platform | undefined): Promise<Action[]> {
  const [from, to] = withoutPlatform(platform, EMPTY_FACTS, withoutGrants(schema));
  return actionsBetween(from, to);
}

export async function creationScript(schema: Facts, platform?: Platform): Promise<string> {
  return toScript(await creationActions(schema, platform));
}

/**
 * Each object's definition as the scratch server prints it after reading it back in. Empty if it
 * cannot be rebuilt there.
 */
async function rewordingOf(
  schema: Facts,
  platform: Platform | undefined,
  signal: AbortSignal | undefined,
): Promise<Map<string, unknown>> {
  try {
    const sql = await creationScript(schema, platform);
    const { facts } = await build([{ file: "the schema", sql, platform }], { signal });
    return new Map(facts.map(({ id, payload }) => [keyOf(id), payload]));
  } catch (error) {
    if (isStudioError(error, "scratch_failed")) return new Map();
    throw error;
  }
}

/**
 * The same view or check can be printed in two ways: by two major versions, or before and after a
 * dump and restore. Where both sides read back the same, `to` takes the wording of `from`.
 */
async function inSameWords(
  from: Facts,
  to: Facts,
  platform: Platform | undefined,
  signal: AbortSignal | undefined,
): Promise<Facts> {
  const deltas = await diffFacts(from, to);
  const doubtful = deltas.flatMap((delta) =>
    delta.verb === "set" && PRINTED_SQL.test(delta.attr) && delta.from && delta.to ? [delta] : [],
  );
  if (doubtful.length === 0) return to;
  const sides = [
    await rewordingOf(from, platform, signal),
    await rewordingOf(to, platform, signal),
  ];
  const settled = new Map<string, object>();
  for (const { id, attr, from: wording } of doubtful) {
    const [left, right] = sides.map(
      (side) => (side.get(keyOf(id)) as Record<string, unknown> | undefined)?.[attr],
    );
    if (left !== undefined && left === right)
      settled.set(keyOf(id), { ...settled.get(keyOf(id)), [attr]: wording });
  }
  return {
    ...to,
    facts: to.facts.map((fact) => ({
      ...fact,
      payload: { ...fact.payload, ...settled.get(keyOf(fact.id)) },
    })),
  };
}

async function compare(
  fromSchema: Schema,
  toSchema: Schema,
  { live, leftOut = [], signal }: CompareOptions = {},
): Promise<SchemaDiff> {
  const platform = (fromSchema as PostgresSchema).platform ?? (toSchema as PostgresSchema).platform;
  const [before, after] = withoutPlatform(
    platform,
    withoutTables(fromSchema as PostgresSchema, leftOut),
    withoutTables(toSchema as PostgresSchema, leftOut),
  );
  const from = live === "from" ? withinProject(before, after) : before;
  const to = await inSameWords(
    from,
    live === "to" ? withinProject(after, before) : after,
    platform,
    signal,
  );
  const deltas = await diffFacts(from, to);
  const changes = describeChanges(deltas);
  const actions = changes.length ? await laidOut(await actionsBetween(from, to)) : [];
  const unwritten = compareUnmodeled(
    unmodeledOutside(platform, (fromSchema as PostgresSchema).unmodeled),
    unmodeledOutside(platform, (toSchema as PostgresSchema).unmodeled),
  );
  return {
    changes: [...changes, ...unwritten],
    steps: await classifySteps(actions, deltas),
    sql: unwrittenNotice(unwritten) + toScript(actions),
    unwritten,
  };
}

async function dump(source: Schema): Promise<string> {
  const schema = source as PostgresSchema;
  const actions = await laidOut(await creationActions(schema, schema.platform));
  const unmodeled = unmodeledOutside(schema.platform, schema.unmodeled);
  return unwrittenNotice(compareUnmodeled([], unmodeled)) + toScript(actions);
}

export const scratchServer: ScratchServer = {
  build,
  compare,
  dump,
  renameSql: (table, column, to) =>
    `ALTER TABLE ${quoteTable(table)} RENAME ${column === undefined ? "" : `COLUMN ${quoteName(column)} `}TO ${quoteName(to)};`,
};
