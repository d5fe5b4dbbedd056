import type { Review } from "../../contracts/plan-review";
import type { Hazard, ReviewedStep } from "../../contracts/review";
import { formatCount } from "../../lib/format";
import {
  blockingEstimate,
  describeLock,
  HAZARD_KINDS,
  stepLabels,
  VERDICT_TITLES,
  verdictSentence,
} from "../../lib/hazards";
import { changeLines } from "../db";
import { styled } from "../output";
import { targetName } from "./print";

const VERDICT_STYLES = {
  safe: "green",
  risky: "yellow",
  "will-fail": "red",
  unrehearsed: "yellow",
} as const;

const indent = (text: string, spaces: number): string => text.replace(/^/gm, " ".repeat(spaces));

function hazardLines(hazard: Hazard): string[] {
  const { kind, message, evidence, queries = [], fix } = hazard;
  return [
    `    ${styled(HAZARD_KINDS[kind].rank < 2 ? "red" : "yellow", `${kind}:`)} ${message} ${blockingEstimate(hazard) ?? ""}`.trimEnd(),
    ...(evidence?.examples ?? []).map((example) => `      e.g. ${example}`),
    ...queries.map(
      ({ query, calls }) => `      ${formatCount(calls)}× ${query.replace(/\s+/g, " ")}`,
    ),
    styled("dim", indent(fix, 6)),
  ];
}

function stepLines(step: ReviewedStep): string[] {
  const { sql, locks, hazards } = step;
  const notes = [...stepLabels(step), ...locks.map(describeLock)];
  return [
    indent(`${sql};`, 2),
    ...notes.map((note) => styled("dim", `    ${note}`)),
    ...hazards.flatMap(hazardLines),
  ];
}

export function reviewLines(review: Review): string[] {
  const destructive = review.migrations.some((migration) => migration.destructive.length > 0);
  const { id, verdict, target, migrations, obstacles, notes, changes, mustAllow, readOnlyReason } =
    review;
  const allow =
    destructive && !mustAllow.includes("data-loss") ? [...mustAllow, "destructive"] : mustAllow;
  return [
    `${styled(VERDICT_STYLES[verdict], `${VERDICT_TITLES[verdict]}.`)} ${verdictSentence(review)}`,
    styled("dim", `Plan ${id}, to ${targetName(target)}.`),
    ...[...obstacles, ...(readOnlyReason ? [readOnlyReason] : [])].map(({ message, fix }) =>
      styled("yellow", `! ${message} ${fix}`),
    ),
    ...notes.map((note) => styled("dim", note)),
    ...migrations.flatMap((migration) => [
      "",
      styled("bold", migration.id),
      ...migration.steps.flatMap(stepLines),
    ]),
    ...(changes.length ? ["", styled("bold", "Schema change"), ...changeLines(changes)] : []),
    ...(allow.length && verdict !== "will-fail" && !readOnlyReason
      ? ["", `To apply it as it is: studio migration apply --plan ${id} --allow ${allow.join(",")}`]
      : []),
  ];
}
