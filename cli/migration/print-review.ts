import { formatCount } from "../../lib/format";
import { blockingEstimate, describeLock, HAZARD_KINDS, VERDICT_TITLES, verdictSentence } from "../../lib/hazards";
import type { Hazard, Review, ReviewedStep } from "../../server/types";
import { changeLines } from "../db";
import { styled } from "../output";
import { targetName } from "./print";

const VERDICT_STYLES = { safe: "green", risky: "yellow", "will-fail": "red", unrehearsed: "yellow" } as const;

const indent = (text: string, spaces: number): string => text.replace(/^/gm, " ".repeat(spaces));

function hazardLines(hazard: Hazard): string[] {
  const { kind, message, evidence, queries = [], fix } = hazard;
  return [
    `    ${styled(HAZARD_KINDS[kind].rank < 2 ? "red" : "yellow", `${kind}:`)} ${message} ${blockingEstimate(hazard) ?? ""}`.trimEnd(),
    ...(evidence?.examples ?? []).map((example) => `      e.g. ${example}`),
    ...queries.map(({ query, calls }) => `      ${formatCount(calls)}× ${query.replace(/\s+/g, " ")}`),
    styled("dim", indent(fix, 6)),
  ];
}

function stepLines({ sql, transactional, rehearsed, locks, hazards }: ReviewedStep): string[] {
  const notes = [
    ...(transactional ? [] : ["Runs outside a transaction"]),
    ...(rehearsed ? [] : ["Not rehearsed"]),
    ...locks.map(describeLock),
  ];
  return [indent(`${sql};`, 2), ...notes.map((note) => styled("dim", `    ${note}`)), ...hazards.flatMap(hazardLines)];
}

export function reviewLines(review: Review): string[] {
  const { id, verdict, target, migrations, obstacles, notes, changes, mustAllow, readOnlyReason } = review;
  return [
    `${styled(VERDICT_STYLES[verdict], `${VERDICT_TITLES[verdict]}.`)} ${verdictSentence(review)}`,
    styled("dim", `Plan ${id}, to ${targetName(target)}.`),
    ...[...obstacles, ...(readOnlyReason ? [readOnlyReason] : [])].map(({ message, fix }) =>
      styled("yellow", `! ${message} ${fix}`),
    ),
    ...notes.map((note) => styled("dim", note)),
    ...migrations.flatMap((migration) => ["", styled("bold", migration.id), ...migration.steps.flatMap(stepLines)]),
    ...(changes.length ? ["", styled("bold", "Schema change"), ...changeLines(changes)] : []),
    ...(mustAllow.length && verdict !== "will-fail"
      ? ["", `To apply it as it is: studio migration apply --plan ${id} --allow ${mustAllow.join(",")}`]
      : []),
  ];
}
