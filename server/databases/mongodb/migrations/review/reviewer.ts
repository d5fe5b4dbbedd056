import type { DocumentValue, Value } from "../../../../../contracts/documents";
import type { Hazard, ReviewedStep, Reviewer } from "../../../../../contracts/review";
import { documentOf, fieldOf, scalar } from "../../../../../lib/documents/value";
import { plural } from "../../../../../lib/format";
import { isStudioError } from "../../../../base/errors";
import type { MongoConnection } from "../../connection/connection";
import { where } from "../../rows/selection";
import { enforcedValidatorOf, isLoosening, stepOf } from "../classes";
import { type Command, documentsIn, isOn, parseCommands, renameOf, textOf } from "../commands";
import { findDuplicates } from "./duplicates";
import { Forecast, followDelete, followUpdate } from "./forecast";
import { identityOf, Undecided } from "./index-keys";
import { lostByDelete, lostByDrop, lostByExpiry, lostByUpdate, type Place } from "./losses";
import { TargetData } from "./target-data";

const NOTE =
  "Commands are checked against the data, not rehearsed. They run one by one, without a transaction.";
const ID_INDEX = documentOf([
  ["key", where("_id", scalar("int", "1"))],
  ["name", scalar("string", "_id_")],
]);

/** A check that fails or cannot be decided is reported, and is never a pass. */
async function attempt(
  table: string,
  question: string,
  check: () => Promise<Hazard[]>,
): Promise<Hazard[]> {
  try {
    return await check();
  } catch (error) {
    if (!(error instanceof Undecided) && (!isStudioError(error) || error.body.code === "cancelled"))
      throw error;
    const message = `Not known: ${question}.`;
    return [
      {
        kind: "unchecked",
        table: table || null,
        message: `${message} ${isStudioError(error) ? `${error.body.message} ${error.body.why}` : error.message}`,
        withoutValues: message,
        fix: "// Check it by hand, or apply the earlier migrations first and review again.",
      },
    ];
  }
}

/** Whether dropIndexes' `index` names this one: by name, by key, in a list, or as "*". */
function names(dropped: Value, index: DocumentValue): boolean {
  if (dropped.type === "array") return dropped.items.some((item) => names(item, index));
  return (
    textOf(dropped) === "*" ||
    ["name", "key"].some((by) => identityOf(fieldOf(index, by)) === identityOf(dropped))
  );
}

async function collisions(place: Place, adding: DocumentValue[]): Promise<Hazard[]> {
  const { data, contents } = place;
  const stored = (await data.indexes(contents.indexedLike)).filter(
    (index) =>
      textOf(fieldOf(index, "name")) !== "_id_" &&
      !contents.droppedIndexes.some((dropped) => names(dropped, index)),
  );
  const unique = [...stored, ...contents.addedIndexes].filter((index) =>
    isOn(fieldOf(index, "unique")),
  );
  const hazards: Hazard[] = [];
  for (const index of [ID_INDEX, ...unique]) {
    const question = `whether the new documents fit the unique index ${textOf(fieldOf(index, "name"))}`;
    hazards.push(
      ...(await attempt(place.table, question, () =>
        findDuplicates(data, { ...place, index, adding }),
      )),
    );
  }
  return hazards;
}

async function rejectedBy({ data, table, contents }: Place, validator: Value): Promise<Hazard[]> {
  const count = await data.count(contents, where("$nor", { type: "array", items: [validator] }));
  if (count === 0) return [];
  return [
    {
      kind: "breaks-clients",
      table,
      message: `The new validator rejects ${plural(count, "document")} of ${table}. They stay, but updates to them may be refused.`,
      fix: '// Correct them first, or start with validationAction: "warn".',
      evidence: { count, atLeast: false, examples: [] },
    },
  ];
}

/**
 * Checks one command against the data as the earlier ones leave it, and adds its own effect to the
 * forecast.
 */
async function hazardsOf(
  command: Command,
  forecast: Forecast,
  data: TargetData,
): Promise<Hazard[]> {
  const { verb, collection: table, body } = command;
  const contents = forecast.of(table);
  const place = { data, table, contents };
  const hazards: Hazard[] = [];
  async function check(question: string, work: () => Promise<Hazard[]>): Promise<void> {
    hazards.push(...(await attempt(table, question, work)));
  }
  const unknown = (why: string): Promise<void> =>
    check(`what ${verb} does`, () => Promise.reject(new Undecided(why)));
  switch (verb) {
    case "create":
      forecast.create(command);
      break;
    case "createIndexes":
      for (const index of documentsIn(body, "indexes")) {
        const name = textOf(fieldOf(index, "name"));
        if (isOn(fieldOf(index, "unique")))
          await check(`whether ${table} has duplicates under ${name}`, () =>
            findDuplicates(data, { ...place, index }),
          );
        if (fieldOf(index, "expireAfterSeconds"))
          await check(`how many documents ${name} expires`, () => lostByExpiry(place, index));
        contents.addedIndexes.push(index);
      }
      break;
    case "dropIndexes": {
      const dropped = fieldOf(body, "index") ?? scalar("null");
      contents.droppedIndexes.push(dropped);
      contents.addedIndexes = contents.addedIndexes.filter((index) => !names(dropped, index));
      break;
    }
    case "insert":
      await check(`whether the new documents fit ${table}`, () =>
        collisions(place, documentsIn(body, "documents")),
      );
      contents.inserted = contents.inserted.concat(documentsIn(body, "documents"));
      break;
    case "update":
      for (const statement of documentsIn(body, "updates")) {
        await check(`what the update removes from ${table}`, () => lostByUpdate(place, statement));
        followUpdate(contents, statement);
      }
      break;
    case "delete":
      for (const statement of documentsIn(body, "deletes")) {
        await check(`how many documents it deletes from ${table}`, () =>
          lostByDelete(place, statement),
        );
        followDelete(contents, command, statement);
      }
      break;
    case "drop":
      await check(`how many documents go with ${table}`, () => lostByDrop(place));
      forecast.drop(table);
      break;
    case "renameCollection": {
      const { from, to } = renameOf(command, data.database);
      if (isOn(fieldOf(body, "dropTarget")))
        await check(`how many documents go with ${to}`, () =>
          lostByDrop({ data, table: to, contents: forecast.of(to) }),
        );
      if (forecast.of(from).indexedLike !== null)
        hazards.push({
          kind: "breaks-clients",
          table: from,
          message: `${from} becomes ${to}. Code that still uses the old name finds an empty collection.`,
          fix: "// Deploy the code that uses the new name together with it.",
        });
      forecast.rename(command);
      break;
    }
    case "collMod": {
      const validator = enforcedValidatorOf(command);
      if (validator)
        await check(`whether ${table} fits its new validator`, () => rejectedBy(place, validator));
      if (!isLoosening(command))
        await unknown("It changes an option that the review has no check for.");
      break;
    }
    default:
      await unknown("The review has no check for this command.");
      forecast.loseTrack();
  }
  return hazards;
}

export function createReviewer(connection: MongoConnection): Reviewer {
  return {
    async review(scripts, options) {
      const data = new TargetData(connection, options);
      const forecast = new Forecast(data.database);
      const steps: ReviewedStep[][] = [];
      for (const script of scripts) {
        const reviewed: ReviewedStep[] = [];
        for (const command of parseCommands(script)) {
          const hazards = await hazardsOf(command, forecast, data);
          reviewed.push({
            ...stepOf(command),
            rehearsed: false,
            locks: [],
            rewrites: [],
            scans: [],
            hazards,
          });
        }
        steps.push(reviewed);
      }
      return { steps, changes: [], unrehearsedReason: null, notes: [NOTE], dataOnly: true };
    },
  };
}
