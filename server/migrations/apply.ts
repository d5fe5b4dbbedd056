import type { Database } from "../../contracts/engine";
import type { RunOptions, Script } from "../../contracts/migration-target";
import type { Direction, MigrationSource, Plan } from "../../contracts/migrations";
import type { Project } from "../../contracts/project";
import type { Consent } from "./consent";
import { allowsDestruction, destructionError, obstacleError, planChangedError } from "./errors";
import { buildPlan, type Planned } from "./plan";
import { assertHazardsAllowed, reviewPlan } from "./review";
import { requireSource } from "./sources/find-source";
import { lookupFor } from "./sources/lookup";
import { targetFor } from "./targets";
import { forgetUndone, forgetUploads } from "./uploads/applied";

export interface ApplyOrder {
  to?: string | undefined;
  /** Down for a rollback. */
  direction?: Direction | undefined;
  /** The plan that was shown. Without it, whatever is pending under the lock is applied. */
  planId?: string | undefined;
  allow: string[];
  /** Review the plan first, and refuse its serious hazards unless they are allowed. */
  rehearse: boolean;
  /** Lets that review copy rows. */
  withData?: Consent | undefined;
  /** Called under the migration lock. It throws if this very plan may not run. */
  authorize?(planned: Planned): Promise<void>;
  /** A request's own files, in place of the studio's. `record` is told what is about to run. */
  upload?: { source: MigrationSource; record(scripts: Script[]): Promise<void> } | undefined;
}

function assertMayRun(plan: Plan, { planId, allow }: ApplyOrder): void {
  if (planId !== undefined && planId !== plan.id) throw planChangedError();
  const destructive = plan.migrations.flatMap((migration) => migration.destructive);
  if (destructive.length && !allowsDestruction(allow)) throw destructionError(destructive);
  // These must be allowed by name: "all" means hazards, and a failed migration can only be
  // resolved.
  const obstacle = plan.obstacles.find(({ state }) => state === "failed" || !allow.includes(state));
  if (obstacle) throw obstacleError(obstacle);
}

const isOwnUp = ({ isDown, isUploaded }: Script): boolean => !isDown && !isUploaded;

export async function applyMigrations(
  project: Project,
  database: Database,
  order: ApplyOrder,
  options: RunOptions,
  onPlan: (plan: Plan) => void,
): Promise<void> {
  const { upload } = order;
  const source = upload?.source ?? (await requireSource(lookupFor(project, database), database));
  const target = targetFor(source, database, order.to, order.direction);
  let uploaded: string[] = [];
  const run = source.apply(database, {
    options,
    target,
    async decide(status) {
      const { plan, scripts } = await buildPlan(source, database, status, target, order.direction);
      onPlan(plan);
      await order.authorize?.({ plan, scripts });
      assertMayRun(plan, order);
      if (order.rehearse && scripts.length > 0) {
        options.report({ kind: "reviewing" });
        assertHazardsAllowed(
          await reviewPlan(project, source, database, { plan, scripts }, options.signal, {
            withData: order.withData,
            onProgress: (review) => options.report({ kind: "reviewing", review }),
          }),
          order.allow,
        );
      }
      uploaded = scripts.filter(({ isUploaded }) => upload ?? isUploaded).map(({ id }) => id);
      if (upload) await upload.record(scripts);
      else
        await forgetUploads(
          database,
          scripts.filter(isOwnUp).map(({ id }) => id),
        );
      return scripts;
    },
  });
  await run.finally(() => forgetUndone(database, source, uploaded));
}
