// Whether a review may copy a database's rows to a scratch database.

import type { Database } from "../../contracts/engine";
import type { RehearsalChoice } from "../../contracts/plan-review";
import type { Project } from "../../contracts/project";
import { remoteCopyWarning } from "../../lib/rehearsal";
import { type Caller, permissionsOn } from "../access/caller";
import { audited } from "../audit/audit";
import { StudioError } from "../base/errors";
import { log } from "../base/log";
import { currentStudio } from "../runtime/studio";

/** Only `consentFor` makes one. */
export interface Consent {
  by: string;
}

/** The rows are not protected, and would not leave this machine. */
function isHarmless({ rowPlaces, settings }: Database): boolean {
  const places = rowPlaces?.();
  return places?.isTargetLocal === true && !places.remoteScratch && !settings.protected;
}

/** A viewer never may: a copy is costly, and is bound neither by a reader role nor by a mask. */
function mayCopy(caller: Caller, { settings, usesReaderRole, mask }: Database): boolean {
  return !usesReaderRole && !mask && permissionsOn(caller, settings.name).includes("migrate");
}

/** `data` is what the caller asked for. Without it, the config decides, and then the default. */
export function choiceFor(
  caller: Caller,
  project: Project,
  database: Database,
  data: boolean | undefined,
): RehearsalChoice {
  const canCopy = database.rowPlaces !== undefined && mayCopy(caller, database);
  const configured = database.settings.rehearseWithData ?? project.migrations.rehearseWithData;
  return {
    withData: canCopy && (data ?? configured ?? isHarmless(database)),
    canCopy,
    remoteScratch: (canCopy && database.rowPlaces?.().remoteScratch) || null,
  };
}

function cannotCopyError({ rowPlaces, engine, mask }: Database): StudioError {
  if (!rowPlaces)
    return new StudioError({
      code: "unsupported",
      message: `A plan for ${engine} cannot be rehearsed with data.`,
      why: "Its steps are checked against the data where it is, and nothing is copied.",
      fix: "Leave out --with-data, or data=true.",
    });
  return new StudioError({
    code: "forbidden",
    message: "You may not rehearse with this database's rows.",
    why: mask
      ? "It has masked columns, so only an admin may copy them."
      : 'Copying them needs the permission "migrate", which the role editor has.',
    fix: `Review the plan without data, or ask an ${mask ? "admin" : "editor"}.`,
  });
}

/** Undefined when no row may be copied. Throws if the caller asks for a copy and cannot have it. */
export function consentFor(
  caller: Caller,
  project: Project,
  database: Database,
  data: boolean | undefined,
): Consent | undefined {
  const { withData } = choiceFor(caller, project, database, data);
  if (data && !withData) throw cannotCopyError(database);
  return withData ? { by: caller.name } : undefined;
}

/**
 * Runs work that copies rows, and records that in the audit log. Local mode leaves out harmless
 * copies, so that a review on a developer's own machine writes no file.
 */
export function auditedCopy<T>(
  { by }: Consent,
  database: Database,
  planId: string,
  work: () => Promise<T>,
): Promise<T> {
  if (!currentStudio().team && isHarmless(database)) return work();
  const remote = database.rowPlaces?.().remoteScratch;
  if (remote) log.warn(remoteCopyWarning(database.settings.name, remote));
  const scratchServer = remote ?? "this machine";
  const intent = { database: database.settings.name, details: { planId, scratchServer } };
  return audited(by, { action: "migration.rehearse", isRead: true, ...intent }, work);
}
