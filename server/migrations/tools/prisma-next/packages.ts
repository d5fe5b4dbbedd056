import { basename, dirname, join } from "node:path";
import { z } from "zod";
import type { DialectName } from "../../../../contracts/dialects";
import type { ErrorBody } from "../../../../contracts/errors";
import type { Script } from "../../../../contracts/migration-target";
import { EMPTY_TARGET } from "../../../../contracts/migrations";
import { readJsonFile } from "../../../base/json-file";
import { historyError } from "../../errors";
import { isFolder, migrationFoldersIn, sha256, untilChanged } from "../../sources/migration-files";
import { commandListOf, commandSchema } from "./document-ops";

/** One migration: an edge from one state of the schema to another. */
export interface Edge extends Script {
  from: string;
  to: string;
  createdAt: string;
  invariants: string[];
  destructive: string[];
  /**
   * It claims to change the schema and has no operations: a draft whose placeholders were never
   * filled in.
   */
  isPlaceholder: boolean;
  /** Set when its files do not give the hash that they state. */
  problem: ErrorBody | undefined;
  /**
   * The labels of the operations that cannot be shown in full, since the studio does not know their
   * form.
   */
  unreadable: string[];
}

const manifestSchema = z.looseObject({
  from: z.string().nullable(),
  to: z.string(),
  createdAt: z.string(),
  providedInvariants: z.array(z.string()).optional(),
  migrationHash: z.string().optional(),
});

const stepsSchema = z
  .array(
    z.looseObject({
      sql: z.string().optional(),
      params: z.array(z.unknown()).optional(),
      command: commandSchema.optional(),
    }),
  )
  .optional();

const opsSchema = z.array(
  z.looseObject({
    label: z.string(),
    operationClass: z.string(),
    execute: stepsSchema,
    postcheck: stepsSchema,
    /** MongoDB: a data operation has these in place of `execute`. */
    run: stepsSchema,
  }),
);

/** Keys that earlier releases kept in the manifest and left out of its hash. */
const UNHASHED_KEYS = [[], ["hints"], ["hints", "fromContract", "toContract"]];

/** A class that is not among these, known or not, counts as destructive. */
const HARMLESS_CLASSES = ["additive", "widening", "data"];

export const bareHash = (hash: string): string => hash.replace(/^sha256:/, "");

/** The empty state has a different spelling in the manifest, the ledger and each release. */
export function stateOf(hash: string | null | undefined): string {
  return !hash || bareHash(hash) === "empty" ? EMPTY_TARGET : hash;
}

/**
 * The user's own migrations are in the space `app`. Before there were spaces, they stood in the
 * folder itself.
 */
export function packagesFolderOf(dir: string): string {
  return isFolder(join(dir, "app")) ? join(dir, "app") : dir;
}

export function migrationsRootOf(dir: string): string {
  return basename(dir) === "app" ? dirname(dir) : dir;
}

function canonical(value: unknown): string {
  if (Array.isArray(value)) return `[${value.map(canonical).join(",")}]`;
  if (typeof value !== "object" || value === null) return JSON.stringify(value);
  const entries = Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1));
  return `{${entries.map(([key, item]) => `${JSON.stringify(key)}:${canonical(item)}`).join(",")}}`;
}

export function migrationHashOf(manifest: object, ops: unknown, unhashed: string[] = []): string {
  const hashed = Object.entries(manifest).filter(
    ([key]) => key !== "migrationHash" && !unhashed.includes(key),
  );
  return sha256(canonical([sha256(canonical(Object.fromEntries(hashed))), sha256(canonical(ops))]));
}

/** For showing and rehearsing only. Prisma Next's own runner binds the real parameters. */
function withParameters(sql: string, parameters: unknown[] = []): string {
  const literal = (value: unknown): string =>
    value === null
      ? "NULL"
      : `'${(typeof value === "object" ? JSON.stringify(value) : String(value)).replaceAll("'", "''")}'`;
  return sql.replace(/'[^']*'|"[^"]*"|\$(\d+)/g, (token, number?: string) =>
    number && Number(number) <= parameters.length ? literal(parameters[Number(number) - 1]) : token,
  );
}

function scriptOf(ops: z.output<typeof opsSchema>): Pick<Script, "sql" | "guards"> {
  const statementsOf = (steps: z.output<typeof stepsSchema> = []): string[] =>
    steps.flatMap(({ sql, params }) =>
      sql ? [withParameters(sql, params).replace(/;\s*$/, "")] : [],
    );
  const texts = ops.map(({ label, execute }) =>
    [`-- ${label.replace(/\s+/g, " ")}`, ...statementsOf(execute).map((sql) => `${sql};`)].join(
      "\n",
    ),
  );
  let lastLine = -1;
  const guards = ops.map(({ postcheck }, index) => {
    const firstLine = lastLine + 2;
    lastLine += (texts[index] ?? "").split("\n").length + 1;
    return { firstLine, lastLine, queries: statementsOf(postcheck) };
  });
  return { sql: texts.join("\n\n"), guards: guards.filter(({ queries }) => queries.length > 0) };
}

function commandsOf(ops: z.output<typeof opsSchema>): Pick<Script, "sql"> {
  const listed = ops.map(({ label, execute = [], run = [] }) => ({
    label,
    commands: [...execute, ...run].flatMap(({ command }) => command ?? []),
  }));
  return { sql: commandListOf(listed) };
}

function isReadable(
  { execute, run }: z.output<typeof opsSchema>[number],
  dialect: DialectName,
): boolean {
  if (dialect === "postgresql")
    return execute?.every(({ sql }) => sql !== undefined) === true && !run?.length;
  return (
    (execute ?? run) !== undefined &&
    [...(execute ?? []), ...(run ?? [])].every(({ command }) => command)
  );
}

function readEdge(folder: string, dialect: DialectName): Edge {
  const manifestFile = join(folder, "migration.json");
  const file = join(folder, "ops.json");
  const manifest = untilChanged(manifestFile, () =>
    readJsonFile(manifestFile, manifestSchema, "invalid_migrations"),
  );
  const ops = untilChanged(file, () => readJsonFile(file, opsSchema, "invalid_migrations"))?.value;
  if (!manifest || !ops)
    throw historyError(
      `${file}:1`,
      "the file is missing.",
      "A migration needs its operations.",
      "Restore it from version control.",
    );

  const { from, to, createdAt, providedInvariants = [], migrationHash } = manifest.value;
  const isIntact =
    migrationHash === undefined ||
    UNHASHED_KEYS.some(
      (keys) => migrationHashOf(manifest.value, ops, keys) === bareHash(migrationHash),
    );
  const mismatch = (): ErrorBody =>
    historyError(
      manifest.placeOf(["migrationHash"]),
      "the hash does not match.",
      "ops.json or migration.json was edited after it was written.",
      "Restore the files, or edit migration.ts and run it to write both again.",
    ).body;
  return {
    id: basename(folder),
    file,
    ...(dialect === "postgresql" ? scriptOf(ops) : commandsOf(ops)),
    checksum:
      isIntact && migrationHash ? bareHash(migrationHash) : migrationHashOf(manifest.value, ops),
    from: stateOf(from),
    to: stateOf(to),
    createdAt,
    invariants: providedInvariants,
    destructive: ops
      .filter((op) => !HARMLESS_CLASSES.includes(op.operationClass))
      .map((op) => op.label),
    unreadable: ops.filter((op) => !isReadable(op, dialect)).map((op) => op.label),
    isPlaceholder: ops.length === 0 && stateOf(from) !== stateOf(to),
    problem: isIntact ? undefined : mismatch(),
  };
}

/** In the order in which Prisma Next tries them. */
export function readEdges(packagesFolder: string, dialect: DialectName = "postgresql"): Edge[] {
  const rank = ({ createdAt, to, checksum }: Edge): string => `${createdAt} ${to} ${checksum}`;
  return migrationFoldersIn(packagesFolder, "migration.json")
    .map((name) => readEdge(join(packagesFolder, name), dialect))
    .sort((a, b) => (rank(a) < rank(b) ? -1 : 1));
}
