import { StudioError } from "../../base/errors";

/** A result is held in memory whole, so one that is larger is refused while it is still arriving. */
export const MAX_RESULT_BYTES = 128 * 1024 * 1024;

export function tooLargeError(
  fix = "Ask for fewer rows with limit, or for shortened values with preview.",
): StudioError {
  return new StudioError({
    code: "too_large",
    message: "The result is too large.",
    why: `One statement may return up to ${MAX_RESULT_BYTES / 1024 / 1024} MB.`,
    fix,
  });
}
