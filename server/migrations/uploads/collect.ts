// In the caller's checkout: finds the migrations, and gathers the files that a request sends.

import { existsSync, readFileSync, realpathSync, statSync } from "node:fs";
import { join } from "node:path";
import type { MigrationSource } from "../../../contracts/migrations";
import type { Upload, UploadedFile } from "../../../contracts/uploads";
import { isStudioError, toErrorBody } from "../../base/errors";
import { signsBeside } from "../other-tools/file-signs";
import { type FoundSource, findSource, readAs } from "../sources/find-source";
import { firstLocation, locate, usualFolders } from "../sources/locate";
import type { Lookup } from "../sources/lookup";
import { drizzle } from "../tools/drizzle/drizzle";
import { readDrizzle } from "../tools/drizzle/source";
import { TOOLS } from "../tools/list";
import {
  isSqlTool,
  ledgerNameOf,
  pathIn,
  pathsOfHistory,
  REFS,
  SNAPSHOT,
  sqlToolNamed,
} from "./tools";
import { assertFileFits, assertUploadable, badFileError } from "./validate";

/** `hasConfig` is false when the tool's config did not load, so that its ledger is not known. */
export interface Checkout {
  source: MigrationSource | FoundSource;
  hasConfig: boolean;
}

/** A Drizzle config often throws without the database's URL, and its folder says enough. */
function drizzleWithoutConfig(lookup: Lookup): MigrationSource | undefined {
  const { root, dialect, isOwn } = lookup;
  const folders = lookup.dir ? [lookup.dir] : usualFolders(lookup).map((one) => join(root, one));
  const dir = folders.find((folder) => drizzle.support.detect(folder, false));
  if (!dir) return undefined;
  return readDrizzle({ dir, root, dialect, isOwn, ignore: [], tools: TOOLS }, undefined);
}

async function sourceIn(lookup: Lookup, kind: string | undefined): Promise<FoundSource | null> {
  if (kind === undefined) return findSource(lookup);
  const tool = sqlToolNamed(kind);
  const { dir } = (await locate(lookup)) ?? firstLocation(lookup);
  return readAs(tool, lookup.dir ?? dir, lookup);
}

/** Null without a migrations folder. */
export async function findCheckout(lookup: Lookup, kind?: string): Promise<Checkout | null> {
  try {
    const source = await sourceIn(lookup, kind);
    return source && { source, hasConfig: true };
  } catch (error) {
    const mayBeDrizzle =
      (kind ?? "drizzle") === "drizzle" && isStudioError(error, "invalid_config");
    const source = mayBeDrizzle && drizzleWithoutConfig(lookup);
    if (source) return { source, hasConfig: false };
    throw error;
  }
}

/** Completes "They cannot be uploaded, since". Undefined if they can. */
function whyNotUploadable({ source }: Checkout): string | undefined {
  const { kind, dir, migrations } = source;
  if (migrations.some(({ code }) => code)) return `they are code, which ${kind} runs`;
  if (!isSqlTool(kind)) return "they are not SQL files";
  const foreign = [
    ...migrations.map(({ file }) => file).filter((file) => !/\.sql$/i.test(file)),
    ...("folder" in source ? signsBeside(source, source.folder).unrunnable : []),
  ];
  return foreign[0] && `${pathIn(dir, foreign[0])} is code, or another tool's`;
}

/** A snapshot holds a whole schema, and only its place in the history is read. */
function lineageOf(snapshot: string): string {
  const { version, dialect, id, prevIds } = JSON.parse(snapshot.replace(/^\uFEFF/, ""));
  return JSON.stringify({ version, dialect, id, prevIds });
}

function readForUpload(dir: string, path: string): UploadedFile {
  const file = realpathSync(join(dir, path));
  // A branch could otherwise link to a secret of the machine that runs its job.
  if (pathIn(realpathSync(dir), file).startsWith("../"))
    throw badFileError(path, "It is a link to a file outside the migrations folder.");
  const isSnapshot = path.endsWith(`/${SNAPSHOT}`);
  if (!isSnapshot) assertFileFits(path, statSync(file).size);
  const bytes = readFileSync(file);
  const text = bytes.toString();
  if (!bytes.equals(Buffer.from(text))) throw badFileError(path, "It is not text in UTF-8.");
  return { path, text: isSnapshot ? lineageOf(text) : text };
}

export function collectUpload({ source, hasConfig }: Checkout): Upload {
  const { kind, dir } = source;
  const paths = [...pathsOfHistory(source), ...(existsSync(join(dir, REFS)) ? [REFS] : [])];
  const files = paths.map((path) => readForUpload(dir, path));
  assertUploadable(files);
  return { tool: kind, ledger: hasConfig ? ledgerNameOf(source) : undefined, files };
}

/** Files that cannot be sent can still be compared with the studio's, so that is no error here. */
export function tryUpload(checkout: Checkout): { upload?: Upload; whyNotUploaded?: string } {
  const reason = whyNotUploadable(checkout);
  if (reason)
    return {
      whyNotUploaded: `Your migrations cannot be uploaded, since ${reason}. The studio takes only SQL.`,
    };
  try {
    return { upload: collectUpload(checkout) };
  } catch (error) {
    if (!isStudioError(error, "too_large") && !isStudioError(error, "invalid_input")) throw error;
    const { message, why } = toErrorBody(error);
    return { whyNotUploaded: `${message} ${why}` };
  }
}
