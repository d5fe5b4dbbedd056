import { relative } from "node:path";
import { z } from "zod";
import type { Database } from "../../contracts/engine";
import type { Script } from "../../contracts/migration-target";
import type { MigrationSource, Ref } from "../../contracts/migrations";
import type { ReviewProgress } from "../../contracts/review";
import type { SaferVersion } from "../../contracts/safer-version";
import type { StatePart } from "../../contracts/state";
import { StudioError } from "../base/errors";
import { consentFor } from "../migrations/consent";
import { forgetStatus } from "../migrations/overview";
import { buildPlan } from "../migrations/plan";
import { reviewPlan } from "../migrations/review";
import { prove } from "../migrations/safer/proof";
import { type Rewritten, rewrite, rewriterFor } from "../migrations/safer/rewrite";
import { assertUnapplied, staleError, writeFiles } from "../migrations/safer/write";
import { requireSource } from "../migrations/sources/find-source";
import { followersOf, lookupFor } from "../migrations/sources/lookup";
import { targetFor } from "../migrations/targets";
import { newOwnedId } from "../runtime/replicas";
import { type Context, databaseInput, dataInput, defineOperation, listenerOf } from "./operation";
import { assertFilesWritable } from "./refs";

/** A safer version that was proved and shown. Only these can be written. */
interface Proposal extends Rewritten {
  migration: string;
  history: string;
}

const KEPT_PROPOSALS = 10;

const PROPOSALS: StatePart<Map<string, Proposal>> = {
  name: "safer versions",
  create: () => new Map(),
};

function keep(database: Database, id: string, proposal: Proposal): void {
  const proposals = database.state.get(PROPOSALS).set(id, proposal);
  for (const old of proposals.keys()) if (proposals.size > KEPT_PROPOSALS) proposals.delete(old);
}

function historyOf({ migrations }: MigrationSource): string {
  return JSON.stringify(migrations.map(({ id, checksum }) => [id, checksum]));
}

function followersWith(database: Database, { studio, allDatabases }: Context): Database[] {
  return followersOf(lookupFor(studio.project, database), allDatabases());
}

/** The refs that would otherwise stop after the first part of a split migration. */
function refsToMove(source: MigrationSource, { migration, files }: Proposal): Ref[] {
  if (files.length === 1) return [];
  return source.refs.list().filter(({ target }) => source.findNode(target) === migration);
}

function notesOn(source: MigrationSource, proposal: Proposal): string[] {
  const { files, before } = proposal;
  const addsSchemas = !before.includes('"."') && files.some(({ text }) => text.includes('"."'));
  const moves = refsToMove(source, proposal).map(
    ({ name }) => `The ref "${name}" moves to ${files.at(-1)?.id}, the last part.`,
  );
  const split = files.length > 1 ? `It becomes ${files.length} migrations. ` : "";
  return [
    `${split}If a step fails, the transactions before it stay committed.`,
    ...moves,
    ...(addsSchemas
      ? ["The new statements name the schema that the tables have on this database."]
      : []),
    "No database that the studio knows has applied it. One that has would find its file modified.",
  ];
}

function notPendingError(migration: string, database: string): StudioError {
  return new StudioError({
    code: "not_found",
    message: `The plan for "${database}" does not hold ${migration}.`,
    why: "It is applied already, lies beyond the target, or is no migration's id.",
    fix: 'See "studio migration plan" for what is pending.',
  });
}

/** Rewrites a pending migration in memory, and proves the result by rehearsing both versions. */
export const proposeSaferVersion = defineOperation({
  permission: "migrate",
  scope: "studio",
  input: databaseInput.extend({
    migration: z.string().min(1),
    to: z.string().min(1).optional(),
    ...dataInput,
    onProgress: listenerOf<ReviewProgress>().optional(),
  }),
  async run({ database: name, migration, to, data, onProgress }, context): Promise<SaferVersion> {
    const { caller, signal, studio } = context;
    const { project } = studio;
    assertFilesWritable(studio);
    const database = context.getDatabase(name);
    const order = { withData: consentFor(caller, project, database, data), onProgress };
    const source = await requireSource(lookupFor(project, database), database);
    const status = await source.statusOf(database, signal);
    const whole = await buildPlan(source, database, status, targetFor(source, database, to));
    const index = whole.scripts.findIndex(({ id }) => id === migration);
    if (index === -1) throw notPendingError(migration, name);
    const script = whole.scripts[index] as Script;
    rewriterFor(source, script);
    await assertUnapplied(followersWith(database, context), source, migration, signal);

    // What comes after the migration has no bearing on it.
    const scripts = whole.scripts.slice(0, index + 1);
    const plan = { ...whole.plan, migrations: whole.plan.migrations.slice(0, index + 1) };
    const review = await reviewPlan(project, source, database, { plan, scripts }, signal, order);
    const rewritten = await rewrite(
      source,
      database,
      script,
      review.migrations[index]?.steps ?? [],
    );
    const safer = [...scripts.slice(0, index), ...rewritten.scripts];
    const proof = await prove(
      { project, source, database, signal, ...order },
      { plan, scripts },
      safer,
    );

    const id = newOwnedId(studio);
    const proposal = { ...rewritten, migration, history: historyOf(source) };
    keep(database, id, proposal);
    const files = rewritten.files.map(({ file, text }) => ({
      path: relative(project.root, file),
      before: file === script.file ? rewritten.before : null,
      after: text,
    }));
    return { id, migration, files, proof, notes: notesOn(source, proposal) };
  },
  // It changes nothing. A copy of rows has an entry of its own.
  audit: null,
});

/** Writes the files of a safer version, exactly as they were shown. */
export const writeSaferVersion = defineOperation({
  owningReplica: { topic: "safer-version.write", madeBy: "id" },
  permission: "migrate",
  scope: "studio",
  input: databaseInput.extend({ id: z.string() }),
  async run({ database: name, id }, context) {
    const { project } = context.studio;
    assertFilesWritable(context.studio);
    const database = context.getDatabase(name);
    const proposal = database.state.get(PROPOSALS).get(id);
    if (!proposal) throw staleError("It was used already, or the studio no longer holds it.");
    const { migration, files } = proposal;
    const source = await requireSource(lookupFor(project, database), database);
    if (historyOf(source) !== proposal.history)
      throw staleError("A migration has changed since the diff was made.");
    const followers = followersWith(database, context);
    await assertUnapplied(followers, source, migration, context.signal);
    const refs = refsToMove(source, proposal);
    writeFiles(proposal);
    database.state.get(PROPOSALS).delete(id);
    for (const ref of refs) await source.refs.update(ref.name, () => files.at(-1)?.id);
    for (const follower of followers) forgetStatus(follower);
    return {
      migrations: files.map((file) => file.id),
      files: files.map(({ file }) => relative(project.root, file)),
    };
  },
  audit: { action: "migration.rewrite", result: (written) => written },
});
