import type { ErrorBody } from "../../contracts/errors";
import { StudioError } from "../base/errors";

/** A fault in the migration files themselves. `place` is "file:line". */
export function historyError(
  place: string,
  problem: string,
  why: string,
  fix: string,
): StudioError {
  return new StudioError({ code: "invalid_migrations", message: `${place}: ${problem}`, why, fix });
}

export function obstacleError({ code, message, why, fix }: ErrorBody): StudioError {
  return new StudioError({ code, message, why, fix });
}

export function allowsDestruction(allow: string[]): boolean {
  return allow.some((kind) => ["all", "destructive", "data-loss"].includes(kind));
}

export function destructionError(steps: string[]): StudioError {
  return new StudioError({
    code: "confirmation_required",
    message: "Destructive steps need your confirmation. Nothing was changed.",
    why: steps.join("\n"),
    fix: "If they are meant, confirm them with --allow destructive.",
    details: { kinds: ["destructive"] },
  });
}

export function planChangedError(): StudioError {
  return new StudioError({
    code: "plan_changed",
    message: "The plan is no longer the one you saw.",
    why: "The project's files or the database have changed since. Nothing was run.",
    fix: "Review the new plan, and run that.",
  });
}
