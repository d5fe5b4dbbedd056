import { parseAsString, parseAsStringLiteral } from "nuqs";

export const HISTORY_VIEWS = { graph: "Graph", matrix: "Environments", history: "History" };
export const VIEWS = { ...HISTORY_VIEWS, drift: "Drift", compare: "Compare" };
export const PANELS = { plan: "Plan", node: "Selected", refs: "Refs" };

const namesOf = <T extends object>(tabs: T): (keyof T & string)[] =>
  Object.keys(tabs) as (keyof T & string)[];

export const URL_STATE = {
  view: parseAsStringLiteral(namesOf(VIEWS)).withDefault("graph"),
  panel: parseAsStringLiteral(namesOf(PANELS)).withDefault("plan"),
  node: parseAsString,
  to: parseAsString,
};
