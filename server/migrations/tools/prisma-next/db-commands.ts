import { existsSync } from "node:fs";
import { join } from "node:path";
import type { Database } from "../../../../contracts/engine";
import type { StepClass, ToolConnection } from "../../../../contracts/migration-target";
import type { SchemaChange, SchemaStep } from "../../../../contracts/schema";
import type { SchemaCommands, SyncMode } from "../../../../contracts/schema-commands";
import {
  assertAdditive,
  standsElsewhereError,
  toSyncPlan,
  unsignableError,
  wouldOverwriteError,
} from "../../schema/shared";
import { askPrismaNext, refusalOf, runPrismaNext } from "./command";
import type { PrismaNextSource } from "./source";

export const INFERRED_FILE = "inferred.prisma";

interface Verification {
  schema: { issues?: { path: string[]; expected?: unknown; actual?: unknown }[] };
  unclaimed: string[];
}

interface DryRun {
  plan: {
    operations: { label: string; operationClass: string }[];
    preview?: { statements: { text: string }[] };
  };
}

function changeOf(expected: unknown, actual: unknown): SchemaChange["change"] {
  if (!actual) return "removed";
  return expected ? "changed" : "added";
}

/**
 * A path reads ["database", schema, table, "column:name", …]. What is inside a missing thing is not
 * listed again.
 */
function toChanges({ schema, unclaimed = [] }: Partial<Verification>): SchemaChange[] {
  const issues = schema?.issues ?? [];
  const paths = new Set(issues.map(({ path }) => path.join("\0")));
  const changes = issues
    .filter(({ path }) => !paths.has(path.slice(0, -1).join("\0")))
    .map(
      ({ path, expected, actual }): SchemaChange => ({
        object: path
          .slice(1)
          .map((part) => part.replace(/^[\w-]+:/, ""))
          .join("."),
        kind: path.length > 3 ? (path.at(-1)?.split(":")[0] ?? "") : "table",
        change: changeOf(expected, actual),
      }),
    );
  return [
    ...changes,
    ...unclaimed.map((object): SchemaChange => ({ object, kind: "table", change: "added" })),
  ];
}

function toSteps({ plan: { operations, preview } }: DryRun): SchemaStep[] {
  // The preview lists statements, not operations. They can be paired only when there are as many.
  const statements =
    preview?.statements.length === operations.length ? preview.statements : undefined;
  const classOf = (name: string): StepClass =>
    name === "additive" || name === "widening" ? name : "destructive";
  return operations.map(({ label, operationClass }, index) => ({
    sql: statements?.[index]?.text ?? `-- ${label}`,
    class: classOf(operationClass),
  }));
}

/** The `db` commands, handed to the project's own Prisma Next with its traps guarded. */
export function prismaNextCommands(
  source: PrismaNextSource,
  database: Database,
  native: SchemaCommands,
): SchemaCommands {
  const { root, emitted } = source;

  async function dryRun(
    mode: SyncMode,
    connection: ToolConnection,
    signal: AbortSignal | undefined,
  ): Promise<SchemaStep[]> {
    // Its own dry run of `db init` does not look at the marker.
    const marker = await database.migrations.readMarker(signal);
    if (mode === "init" && marker && marker.hash !== emitted?.hash)
      throw standsElsewhereError(marker.hash);
    const steps = toSteps(
      await runPrismaNext<DryRun>(root, ["db", mode, "--dry-run"], { connection, signal }),
    );
    if (mode === "init") assertAdditive(steps);
    return steps;
  }

  return {
    async verify(signal) {
      // It can check against the emitted contract only. Elsewhere in the history, the migrations'
      // own SQL is the measure.
      const marker = await database.migrations.readMarker(signal);
      if (source.readOnlyReason || !emitted || marker?.hash !== emitted.hash)
        return native.verify(signal);
      const connection = await database.migrations.toolConnection();
      const answer = await askPrismaNext<Verification>(
        root,
        ["db", "verify", "--schema-only", "--strict"],
        {
          connection,
          signal,
        },
      );
      const drift = toChanges(answer);
      if (!answer.ok && drift.length === 0) throw refusalOf(answer);
      const repair = drift.length
        ? await askPrismaNext<DryRun>(root, ["db", "update", "--dry-run"], { connection, signal })
        : undefined;
      return {
        against: "the emitted contract",
        drift,
        sql: repair?.plan?.preview?.statements.map(({ text }) => `${text};\n`).join("\n") ?? "",
      };
    },
    planSync: async (mode, signal) =>
      toSyncPlan(await dryRun(mode, await database.migrations.toolConnection(), signal)),
    sync: ({ mode, options, approve }) =>
      database.migrations.withLock(source.ledger, options, (migrator) =>
        migrator.lend(async (connection) => {
          const plan = toSyncPlan(await dryRun(mode, connection, options.signal));
          approve(plan);
          const confirmed = plan.steps.some((step) => step.class === "destructive")
            ? ["--yes"]
            : [];
          await runPrismaNext(root, ["db", mode, ...confirmed], {
            connection,
            signal: options.signal,
          });
          return plan;
        }),
      ),
    async infer(force, signal) {
      const file = join(root, INFERRED_FILE);
      if (existsSync(file) && !force) throw wouldOverwriteError(file);
      await runPrismaNext(root, ["contract", "infer", "--output", file], {
        connection: await database.migrations.toolConnection(),
        signal,
      });
      return { file };
    },
    sign: (target, options) =>
      database.migrations.withLock(source.ledger, options, (migrator) =>
        migrator.lend(async (connection) => {
          const contract = target.node === null ? [] : ["--contract", target.node];
          const answer = await askPrismaNext<Verification>(root, ["db", "sign", ...contract], {
            connection,
            signal: options.signal,
          });
          if (!answer.ok)
            throw toChanges(answer).length ? unsignableError(toChanges(answer)) : refusalOf(answer);
          return source.historyTo(target).map(({ id }) => id);
        }),
      ),
  };
}
