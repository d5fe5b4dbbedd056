import type { DocumentValue, Value } from "../../../../contracts/documents";
import type { Script } from "../../../../contracts/migration-target";
import { toShell } from "../../../../lib/documents/format";
import { Scanner } from "../../../../lib/documents/parse";
import { isValueError } from "../../../../lib/documents/scalars";
import { fieldOf, isNumber } from "../../../../lib/documents/value";
import { isStudioError, messageOf, StudioError } from "../../../base/errors";
import { lineAt, lineBreaksIn } from "../../../base/text-file";
import { toBson } from "../bson";

export const LEDGER_COLLECTION = "_studio_migrations";
export const LOCK_COLLECTION = "_studio_migrations_lock";

export interface Command {
  /** Its first field's name. */
  verb: string;
  /** Its first field's value, if that is text. */
  collection: string;
  body: DocumentValue;
  line: number;
  /** As the shell would run it. */
  text: string;
}

const ONE_LINE = 100;
const SESSION_FIELDS = ["$db", "lsid", "txnNumber", "startTransaction", "autocommit"];
/** The list that a command carries, and the fields that each of its items must have. */
const LISTS = new Map([
  ["createIndexes", ["indexes", "key", "name"]],
  ["insert", ["documents"]],
  ["update", ["updates", "q", "u"]],
  ["delete", ["deletes", "q", "limit"]],
]);
const ON_A_COLLECTION = [
  ...LISTS.keys(),
  "create",
  "drop",
  "collMod",
  "dropIndexes",
  "renameCollection",
];
/** Fields of commands. One of these in first place means that the fields are out of order. */
const NOT_COMMANDS = [
  "indexes",
  "documents",
  "updates",
  "deletes",
  "to",
  "index",
  "validator",
  "writeConcern",
];

export const textOf = (value: Value | undefined): string | undefined =>
  value?.type === "string" ? value.text : undefined;

/** MongoDB takes a number for a flag too. */
export const isOn = (value: Value | undefined): boolean =>
  value !== undefined &&
  (isNumber(value) ? Number(value.text) !== 0 : value.type === "bool" && value.text === "true");

export function documentIn(value: Value | undefined, name: string): DocumentValue | undefined {
  const found = fieldOf(value, name);
  return found?.type === "object" ? found : undefined;
}

export function documentsIn(value: Value, name: string): DocumentValue[] {
  const list = fieldOf(value, name);
  return list?.type === "array" ? list.items.filter((item) => item.type === "object") : [];
}

function orderFault({ verb, body }: Command): string | undefined {
  if (!NOT_COMMANDS.includes(verb)) return undefined;
  const [intended] =
    body.fields.find(([name]) => ON_A_COLLECTION.includes(name) && name !== "update") ?? [];
  const advice = intended ? `, so "${intended}" goes before "${verb}"` : "";
  return `A command's name must be its first field${advice}.`;
}

/** Anything that would keep the studio from recording what was applied. */
function bookkeepingFault({ verb, collection, body }: Command): string | undefined {
  if (verb === "dropDatabase") return "dropDatabase would take the ledger and the lock with it.";
  const touched = [collection, textOf(fieldOf(body, "to"))];
  if (touched.includes(LEDGER_COLLECTION) || touched.includes(LOCK_COLLECTION))
    return "It would change the studio's own ledger or lock.";
  const session = SESSION_FIELDS.find((name) => fieldOf(body, name));
  if (session) return `"${session}" is the driver's to set.`;
  const w = fieldOf(fieldOf(body, "writeConcern"), "w");
  if (w && isNumber(w) && !isOn(w))
    return "With w: 0 the server would not say whether it succeeded.";
  return undefined;
}

function nameFault({ verb, collection, body }: Command): string | undefined {
  if (ON_A_COLLECTION.includes(verb) && !collection) return `"${verb}" needs a collection's name.`;
  if (verb === "renameCollection" && !textOf(fieldOf(body, "to")))
    return '"renameCollection" needs "to".';
  return undefined;
}

function listFault({ verb, body }: Command): string | undefined {
  const [list, ...required] = LISTS.get(verb) ?? [];
  if (!list) return undefined;
  const items = fieldOf(body, list);
  const fits = (item: Value): boolean =>
    item.type === "object" &&
    required.every((name) =>
      name === "key" || name === "q" ? documentIn(item, name) : fieldOf(item, name),
    );
  if (items?.type === "array" && items.items.length > 0 && items.items.every(fits))
    return undefined;
  const each = required.length ? `, each with ${required.join(" and ")}` : "";
  return `"${verb}" needs "${list}": a list of documents${each}.`;
}

/** Why the command must not be sent, if so. */
function faultOf(command: Command): string | undefined {
  return (
    orderFault(command) ?? bookkeepingFault(command) ?? nameFault(command) ?? listFault(command)
  );
}

/** Reads a migration file. An error names the file and the line. */
export function parseCommands({ file, sql }: Pick<Script, "file" | "sql">): Command[] {
  // A comment ends at a line feed, which old Mac files lack.
  const text = sql.replace(/\r\n?/g, "\n");
  const scanner = new Scanner(text);
  let line = 1;
  let counted = 0;
  const invalid = (at: number, why: string): StudioError =>
    new StudioError({
      code: "invalid_migrations",
      message: `${file}:${at}: the migration cannot be read.`,
      why,
      fix: 'Write it as a list of database commands, such as [{ "create": "orders" }].',
    });
  function command(): Command {
    scanner.peek();
    line += lineBreaksIn(text.slice(counted, scanner.at));
    counted = scanner.at;
    const body = scanner.value();
    const [first] = body.type === "object" ? body.fields : [];
    if (body.type !== "object" || !first) throw invalid(line, "Each item must be a command.");
    const flat = toShell(body);
    const shown = `db.runCommand(${flat.length > ONE_LINE ? toShell(body, "") : flat})`;
    const parsed = { verb: first[0], collection: textOf(first[1]) ?? "", body, line, text: shown };
    const fault = faultOf(parsed);
    if (fault) throw invalid(line, fault);
    // A value that the driver cannot write must show now, not halfway through an apply.
    toBson(body);
    return parsed;
  }
  try {
    scanner.expect("[");
    const commands = scanner.list("]", command);
    return scanner.peek() === "" ? commands : scanner.fail("There is more after the list.");
  } catch (error) {
    if (isStudioError(error, "invalid_value")) throw invalid(line, error.body.why);
    throw isValueError(error) ? invalid(lineAt(text, error.at), messageOf(error)) : error;
  }
}

/** A migration runs on databases with different names, so a rename may leave out the database. */
export function renameOf(
  { collection, body }: Command,
  database: string,
): { from: string; to: string } {
  const local = (name: string): string =>
    name.startsWith(`${database}.`) ? name.slice(database.length + 1) : name;
  return { from: local(collection), to: local(textOf(fieldOf(body, "to")) ?? "") };
}
