// Says which database was chosen, and lets a person choose among several.

import type { Choice, OpenedChoice } from "../contracts/found-in";
import { describeChoice } from "../lib/found-in";
import { styled } from "./output";

const label = (text: string): string => styled("dim", text.padEnd(12));

export function chosenLines(database: OpenedChoice): string[] {
  const { name, migrations } = database;
  const found = migrations ? `${migrations.tool}, in ${migrations.dir}` : "none found";
  return [
    `${label("Database")}${styled("bold", name)} at ${describeChoice(database)}`,
    `${label("Migrations")}${found}`,
  ];
}

export function offerLines(offers: Choice[]): string[] {
  return offers.map(
    (offer) => `${label("Not opened")}--db ${offer.name} is ${describeChoice(offer)}`,
  );
}

export function choiceQuestion(offers: Choice[]): string {
  const lines = offers.map(
    (offer, index) => `  ${index + 1}. ${offer.name}: ${describeChoice(offer)}`,
  );
  return ["The project has these databases:", ...lines, "Which one? "].join("\n");
}

/** The name that an answer means, whether it is that name or its number. */
export function nameInAnswer(offers: Choice[], answer: string | undefined): string | undefined {
  const named = offers.find(({ name }) => name === answer);
  return (named ?? offers[Number(answer) - 1])?.name;
}
