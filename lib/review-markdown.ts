import type { Review } from "../contracts/plan-review";
import { formatCount } from "./format";
import {
  blockingTime,
  describeLock,
  HAZARD_KINDS,
  METHOD_LABELS,
  verdictSentence,
  verdictTitle,
} from "./hazards";
import { fenced, text } from "./markdown";
import {
  describeOverBudget,
  describeRehearsal,
  describeRowCounts,
  versionWarning,
} from "./rehearsal";
import { roundTripNotes } from "./round-trip";

/** GitHub refuses a comment over 65,536 characters. */
const MAX_LENGTH = 60_000;
const VERDICT_MARKS = { safe: "✅", risky: "⚠️", "will-fail": "❌", unrehearsed: "❔" };

/**
 * A review as a pull-request comment. It gives counts and no example values, which are real data.
 */
export function reviewAsMarkdown(review: Review): string {
  const {
    verdict,
    database,
    hazards,
    migrations,
    changes,
    notes,
    obstacles,
    rowChanges = [],
  } = review;
  const language = review.language === "sql" ? "sql" : "js";
  const versions = versionWarning(review);
  const remarks = [
    ...obstacles.map(({ message }) => message),
    ...(review.cautions ?? []),
    describeRehearsal(review),
    describeOverBudget(review),
    ...notes,
    ...roundTripNotes(review),
  ];
  const blocks = [
    `## ${VERDICT_MARKS[verdict]} ${review.direction === "down" ? "Rollback" : "Migration"} plan for ${text(database)}: ${verdictTitle(review).toLowerCase()}`,
    text(verdictSentence(review)),
    ...(versions ? [`> **${text(versions.title)}** ${text(versions.advice)}`] : []),
    ...remarks.flatMap((remark) => (remark ? `> ${text(remark)}` : [])),
    ...hazards.map((hazard) => {
      const message = hazard.withoutValues ?? hazard.message;
      const calls = hazard.queries?.length
        ? ` Those queries ran ${formatCount(hazard.queries.reduce((sum, query) => sum + query.calls, 0))} times.`
        : "";
      return `### ${HAZARD_KINDS[hazard.kind].label} (\`${hazard.kind}\`${hazard.severity === "low" ? ", low" : ""}) in ${text(hazard.migration)}\n\n${text(`${message} ${blockingTime(hazard) ?? ""}${calls}`.trim())}\n\n${fenced(hazard.fix, language)}`;
    }),
    ...migrations.map(({ id, steps }) => {
      const body = steps.map(({ sql, transactional, method, locks, class: stepClass }) =>
        [
          fenced(`${sql};`, language),
          stepClass && `- Classed as ${stepClass}`,
          method && `- ${METHOD_LABELS[method]}`,
          !stepClass && !transactional && "- Runs outside a transaction",
          ...locks.map((lock) => `- ${text(describeLock(lock))}`),
        ]
          .filter(Boolean)
          .join("\n"),
      );
      return `<details><summary>${id.replace(/[^\p{L}\p{N}_ .-]/gu, (character) => `&#${character.codePointAt(0)};`)}</summary>\n\n${body.join("\n\n")}\n\n</details>`;
    }),
    ...(rowChanges.length
      ? [
          `### Rows\n\n${rowChanges.map((rows) => `- ${text(`${rows.table}: ${describeRowCounts(rows)}`)}`).join("\n")}`,
        ]
      : []),
    ...(changes.length
      ? [
          `### Schema change\n\n${changes.map(({ change, kind, object }) => `- ${change} ${kind} ${text(object)}`).join("\n")}`,
        ]
      : []),
  ];
  let length = 0;
  const fitting = blocks.filter((block) => {
    length += block.length + 2;
    return length <= MAX_LENGTH;
  });
  return [
    ...fitting,
    ...(fitting.length < blocks.length
      ? ["The rest is left out for length. Run `studio migration plan` to see it."]
      : []),
  ].join("\n\n");
}
