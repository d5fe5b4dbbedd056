import type { Value } from "../../../../contracts/documents";
import type { Step, StepClass } from "../../../../contracts/migration-target";
import { fieldOf, findField } from "../../../../lib/documents/value";
import { type Command, documentIn, documentsIn, isOn, textOf } from "./commands";

export const REMOVING_OPERATORS = ["$unset", "$pull", "$pullAll", "$pop"];

/** An update's operators. Undefined for a pipeline or a replacement, which may change anything. */
export function operatorsOf(update: Value): [operator: string, paths: Value][] | undefined {
  const change = documentIn(update, "u");
  return change?.fields[0]?.[0].startsWith("$") ? change.fields : undefined;
}

/** The validator of a collMod, if it will reject writes. */
export function enforcedValidatorOf({ body }: Command): Value | undefined {
  const validator = documentIn(body, "validator");
  const isLax =
    textOf(fieldOf(body, "validationLevel")) === "off" ||
    textOf(fieldOf(body, "validationAction")) === "warn";
  return validator?.fields.length && !isLax ? validator : undefined;
}

/** A collMod that only loosens or hides. */
export function isLoosening({ body }: Command): boolean {
  return body.fields.slice(1).every(([name, value]) => {
    if (name === "index")
      return !findField(value, ["expireAfterSeconds", "unique", "prepareUnique"]);
    if (name === "validationLevel") return textOf(value) === "off" || fieldOf(body, "validator");
    if (name === "validationAction") return textOf(value) === "warn" || fieldOf(body, "validator");
    return ["validator", "viewOn", "pipeline", "writeConcern", "comment"].includes(name);
  });
}

function classOf(command: Command): StepClass {
  const { verb, body } = command;
  switch (verb) {
    case "create":
    case "insert":
      return "additive";
    case "createIndexes":
      return documentsIn(body, "indexes").some((index) => fieldOf(index, "expireAfterSeconds"))
        ? "destructive"
        : "additive";
    case "dropIndexes":
      return "widening";
    case "renameCollection":
      return isOn(fieldOf(body, "dropTarget")) ? "destructive" : "widening";
    case "collMod":
      return isLoosening(command) && !enforcedValidatorOf(command) ? "widening" : "destructive";
    case "update":
      return documentsIn(body, "updates").every((update) =>
        operatorsOf(update)?.every(([operator]) => !REMOVING_OPERATORS.includes(operator)),
      )
        ? "widening"
        : "destructive";
    // Also any command that is not known here.
    default:
      return "destructive";
  }
}

export function stepOf(command: Command): Step {
  const { text, line, verb } = command;
  return {
    sql: text,
    line,
    transactional: false,
    insertsRows: verb === "insert",
    class: classOf(command),
  };
}
