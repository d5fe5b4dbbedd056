import type { Review } from "../contracts/plan-review";
import type { Hazard } from "../contracts/review";

function hideValues<Found extends Hazard>(hazard: Found): Found {
  return {
    ...hazard,
    message: hazard.withoutValues ?? hazard.message,
    evidence: hazard.evidence && { ...hazard.evidence, examples: [], rows: undefined },
  };
}

/**
 * For a review that is stored, or read by someone who may see less than its maker. The counts stay.
 */
export function withoutRowValues(review: Review): Review {
  return {
    ...review,
    ...(review.rowChanges && {
      rowChanges: review.rowChanges.map((changes) => ({ ...changes, samples: [] })),
    }),
    hazards: review.hazards.map(hideValues),
    migrations: review.migrations.map((migration) => ({
      ...migration,
      steps: migration.steps.map((step) => ({ ...step, hazards: step.hazards.map(hideValues) })),
    })),
  };
}
