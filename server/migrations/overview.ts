import { basename } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import type { Database } from "../../contracts/engine";
import type { Environment, MigrationsOverview, ToolWords } from "../../contracts/migration-reports";
import type { StatePart } from "../../contracts/state";
import { toErrorBody } from "../base/errors";
import { schemaFileOf } from "./schema/schema-file";
import { type FoundSource, sourceOrEmpty } from "./sources/find-source";
import { followersOf, type Lookup } from "./sources/lookup";
import { isFolder, sha256 } from "./sources/migration-files";
import { danglingRefErrors, targetFor } from "./targets";
import { supportedToolsFor } from "./tools/list";

interface Reading {
  version: string;
  finishedAt: number | undefined;
  latest: Environment;
  done: Promise<void>;
}

/**
 * Open pages share one reading for this long, so that more viewers cost the database nothing more.
 */
const FRESH_MS = 1000;
/** A slow database is shown as it last stood, and does not hold up the others. */
const PATIENCE_MS = 400;

const STATUS: StatePart<{ reading?: Reading }> = { name: "migration status", create: () => ({}) };

export function forgetStatus({ state }: Database): void {
  const { reading } = state.get(STATUS);
  if (reading) reading.version = "";
}

async function readEnvironment(found: FoundSource, database: Database): Promise<Environment> {
  const environment = unread(database);
  try {
    const source = await found.asIn(database);
    const { history, ...status } = await source.statusOf(database);
    environment.standing = status;
    const uploaded = source.nodes.filter(({ id }) => found.findNode(id) !== id);
    if (status.migrations.some(({ fromRequest }) => fromRequest)) environment.uploaded = uploaded;
    environment.target = targetFor(source, database, undefined);
    environment.route = source
      .route({ ...status, history }, environment.target)
      .map(({ id }) => id);
  } catch (error) {
    environment.error = toErrorBody(error);
  }
  return environment;
}

function unread(database: Database): Environment {
  return { database: database.settings.name, standing: null, target: null, route: [], error: null };
}

async function environmentOf(
  source: FoundSource,
  version: string,
  database: Database,
  maxAgeMs: number,
): Promise<Environment> {
  const status = database.state.get(STATUS);
  const previous = status.reading;
  if (
    previous?.version === version &&
    performance.now() - (previous.finishedAt ?? Infinity) < maxAgeMs
  )
    return previous.latest;
  const reading: Reading = {
    version,
    finishedAt: undefined,
    latest: previous?.latest ?? unread(database),
    done: readEnvironment(source, database).then((latest) => {
      Object.assign(reading, { latest, finishedAt: performance.now() });
    }),
  };
  status.reading = reading;
  await Promise.race([reading.done, sleep(PATIENCE_MS)]);
  return reading.latest;
}

async function wordsOf({ tool, dir }: FoundSource, lookup: Lookup): Promise<ToolWords> {
  const schemaFile = basename(await schemaFileOf(lookup, dir));
  const { draftsFrom = schemaFile, inferredFile = schemaFile } = tool.support.words;
  return { name: tool.name, draftsFrom, inferredFile };
}

function readableFor({ dialect }: Lookup): string[] {
  const plainFirst = supportedToolsFor(dialect).toSorted(
    (a, b) => Number(b.support.isPlain ?? false) - Number(a.support.isPlain ?? false),
  );
  return plainFirst.map(({ support }) => support.words.reads);
}

/**
 * One history, with the place of each database that follows it. Faults in the files are reported,
 * not thrown, so a page can follow an edit.
 */
export async function migrationsOverview(
  lookup: Lookup,
  all: Database[],
  maxAgeMs = FRESH_MS,
): Promise<MigrationsOverview> {
  const databases = followersOf(lookup, all);
  const overview: MigrationsOverview = {
    source: null,
    tool: null,
    readable: readableFor(lookup),
    dir: null,
    version: "",
    nodes: [],
    refs: [],
    problems: [],
    environments: [],
  };
  try {
    const source = await sourceOrEmpty(lookup);
    overview.tool = await wordsOf(source, lookup);
    if (isFolder(source.dir))
      Object.assign(overview, { source: source.kind, dir: source.dir, nodes: source.nodes });
    const refs = source.refs.list();
    overview.refs = refs.map(({ name, target }) => ({
      name,
      target: source.findNode(target) ?? target,
    }));
    const errors = [
      ...(source.refusal ? [source.refusal] : []),
      ...danglingRefErrors(source, refs),
    ];
    overview.problems = [...source.problems, ...errors.map(toErrorBody)];
    overview.hasDowns = source.migrations.some(({ down }) => down);
    overview.version = sha256(
      JSON.stringify([
        source.migrations.map(({ id, checksum, down }) => [id, checksum, down?.checksum]),
        overview.refs,
      ]),
    ).slice(0, 16);
    overview.environments = await Promise.all(
      databases.map((database) => environmentOf(source, overview.version, database, maxAgeMs)),
    );
    const uploaded = overview.environments.flatMap((environment) => environment.uploaded ?? []);
    const byId = new Map([...overview.nodes, ...uploaded].map((node) => [node.id, node]));
    overview.nodes = [...byId.values()];
  } catch (error) {
    const body = toErrorBody(error);
    // Having no migrations is the database's state, and no fault of the files.
    if (body.code === "no_migrations")
      overview.environments = databases.map((database) => ({ ...unread(database), error: body }));
    else overview.problems.push(body);
  }
  return overview;
}
