import { fixOf, phrase, withFix } from "../../../../lib/phrases";
import { StudioError } from "../../../base/errors";

/**
 * Adds to a failed write how much was stored before it. An error that already has that count in
 * its details has said so in its fix, too.
 */
export function withStored(error: StudioError, applied: number, sentence: string): StudioError {
  const { body } = error;
  if (body.details?.applied === applied) return error;
  const fix = phrase`${fixOf(body)} ${sentence}`;
  const details = { ...body.details, applied };
  return new StudioError(withFix({ ...body, details }, fix), error.cause);
}
