import type { ScriptRequest, Span } from "../../../../contracts/console";
import type { Value } from "../../../../contracts/documents";
import type { ErrorCode } from "../../../../contracts/errors";
import {
  childrenOf,
  documentOf,
  fieldOf,
  findField,
  scalar,
} from "../../../../lib/documents/value";
import { StudioError } from "../../../base/errors";
import { SCRIPT_OPERATORS } from "../rows/selection";
import type { Link, ShellStatement } from "./split";

/** A parsed statement. */
export interface Query extends Span {
  /** Undefined means the database that the URL names. */
  database: string | undefined;
  collection: string;
  method: keyof typeof METHODS;
  /** Its arguments and options, by the names that the server's commands give them. */
  parts: Map<string, Value>;
  explain: ScriptRequest["explain"];
}

const FIND_OPTIONS = [
  "projection",
  "sort",
  "skip",
  "limit",
  "hint",
  "collation",
  "allowDiskUse",
  "maxTimeMS",
];

/** A method's options come in a document after its arguments. */
const METHODS = {
  find: { args: ["filter", "projection"], needs: 0, options: FIND_OPTIONS },
  findOne: { args: ["filter", "projection"], needs: 0, options: FIND_OPTIONS },
  aggregate: {
    args: ["pipeline"],
    needs: 0,
    options: ["hint", "collation", "let", "allowDiskUse", "maxTimeMS"],
  },
  countDocuments: {
    args: ["filter"],
    needs: 0,
    options: ["skip", "limit", "hint", "collation", "maxTimeMS"],
  },
  estimatedDocumentCount: { args: [], needs: 0, options: ["maxTimeMS"] },
  distinct: { args: ["key", "filter"], needs: 1, options: ["collation", "maxTimeMS"] },
  getIndexes: { args: [], needs: 0, options: [] },
  mapReduce: {
    args: ["map", "reduce"],
    needs: 2,
    options: ["out", "query", "sort", "limit", "finalize", "scope", "collation", "maxTimeMS"],
  },
} satisfies Record<string, { args: string[]; needs: number; options: string[] }>;

type Shape = [what: string, fits: (value: Value) => boolean];

const ofType = (what: string, ...types: Value["type"][]): Shape => [
  what,
  ({ type }) => types.includes(type),
];
const DOCUMENT = ofType("a document", "object");
const NAME_OR_DOCUMENT = ofType("a name or a document", "string", "object");
const CODE = ofType("code in quotes", "string", "javascript");
const COUNT: Shape = [
  "a whole number from 0",
  (value) =>
    "text" in value && /^\d{1,15}$/.test(value.text) && ["int", "long"].includes(value.type),
];
const SHAPES: Record<string, Shape> = {
  pipeline: [
    "a list of stages",
    (value) => value.type === "array" && value.items.every(DOCUMENT[1]),
  ],
  key: ofType("a field's name in quotes", "string"),
  allowDiskUse: ofType("true or false", "bool"),
  hint: NAME_OR_DOCUMENT,
  out: NAME_OR_DOCUMENT,
  skip: COUNT,
  limit: COUNT,
  maxTimeMS: COUNT,
  map: CODE,
  reduce: CODE,
  finalize: CODE,
};

const WRITE_METHOD =
  /^(insert|update|replace|delete|remove|save|bulkWrite|find(One)?And|create|drop|rename|ensure|(un)?hideIndex)/;
const WRITE_STAGES = ["$out", "$merge"];

export function refusal(
  { from, to }: Span,
  message: string,
  why: string,
  fix: string,
  code: ErrorCode = "invalid_input",
): StudioError {
  return new StudioError({ code, message, why, fix, details: { span: { from, to } } });
}

function unknownMethod(link: Link, known: string[]): StudioError {
  return WRITE_METHOD.test(link.name)
    ? refusal(
        link,
        `${link.name} cannot run in the console.`,
        "It writes, and here nothing could be reviewed or rolled back.",
        "Change documents in the grid, where edits are staged. Put changes to many documents, to indexes or to collections in a migration.",
        "unsupported",
      )
    : refusal(
        link,
        `The console has no method ${link.name} here.`,
        "It reads a part of the shell's syntax, and runs no JavaScript.",
        `Use one of: ${known.join(", ")}.`,
      );
}

function nameGivenTo(link: Link): string {
  const [name, more] = link.args ?? [];
  if (name?.type === "string" && name.text !== "" && !more) return name.text;
  throw refusal(
    link,
    `${link.name} takes one name.`,
    "It was given something else.",
    `Write ${link.name}("name").`,
  );
}

function setPart(
  { parts, method }: Query,
  link: Link,
  name: string,
  value: Value | undefined,
): void {
  const [what, fits] = SHAPES[name] ?? DOCUMENT;
  if (!value || !fits(value))
    throw refusal(
      link,
      `The ${name} of ${method} must be ${what}.`,
      value ? `It is of type ${value.type}.` : "It is missing.",
      "Correct the argument.",
    );
  parts.set(name, value);
}

function takeArguments(query: Query, link: Link): void {
  const {
    args: names,
    needs,
    options,
  }: { args: string[]; needs: number; options: string[] } = METHODS[query.method];
  const given = link.args ?? [];
  // The shell also takes a pipeline's stages without the brackets.
  const args: Value[] =
    query.method === "aggregate" && given[0]?.type !== "array"
      ? [{ type: "array", items: given }]
      : given;
  for (const [index, name] of names.entries())
    if (index < needs || (args[index] && args[index].type !== "null"))
      setPart(query, link, name, args[index]);
  const [last = documentOf([]), surplus] = args.slice(names.length);
  if (surplus || last.type !== "object")
    throw refusal(
      link,
      `${link.name} cannot take these arguments.`,
      "There are too many, or its options are no document.",
      `Write ${link.name}(${[...names, "options"].join(", ")}).`,
    );
  for (const [name, value] of last.fields) {
    if (!options.includes(name))
      throw refusal(
        link,
        `${link.name} has no option ${name} here.`,
        "It would be ignored.",
        `Its options are: ${options.join(", ") || "none"}.`,
      );
    setPart(query, link, name, value);
  }
}

function assertAtMost(link: Link, count: 0 | 1): void {
  if ((link.args?.length ?? 0) <= count) return;
  throw refusal(
    link,
    `${link.name} takes ${count ? "one argument" : "no arguments"} here.`,
    "The rest would be ignored.",
    "Leave the rest out.",
  );
}

function verbosityOf(link: Link): Query["explain"] {
  assertAtMost(link, 1);
  const [given = scalar("string", "queryPlanner")] = link.args ?? [];
  const text = "text" in given ? given.text : "";
  if (["queryPlanner", "false"].includes(text)) return "plan";
  if (["executionStats", "allPlansExecution", "true"].includes(text)) return "analyze";
  throw refusal(
    link,
    "explain does not know this verbosity.",
    "It takes one of the server's.",
    'Write explain() or explain("executionStats").',
  );
}

function takeModifier(query: Query, link: Link): void {
  const { options }: { options: string[] } = METHODS[query.method];
  const known = [
    ...(/^(find|aggregate)/.test(query.method) ? options : []),
    "explain",
    "toArray",
    "pretty",
  ];
  const name = link.name === "project" ? "projection" : link.name;
  if (!link.args || !known.includes(name))
    throw unknownMethod(
      link,
      known.map((one) => `${one}()`),
    );
  assertAtMost(link, name === "toArray" || name === "pretty" ? 0 : 1);
  if (name === "explain") query.explain = verbosityOf(link);
  else if (options.includes(name))
    setPart(
      query,
      link,
      name,
      link.args[0] ?? (name === "allowDiskUse" ? scalar("bool", "true") : undefined),
    );
}

/** Throws, with the span of the fault, unless the console can run it. */
export function queryOf({ from, to, links, syntaxError }: ShellStatement): Query {
  if (syntaxError)
    throw refusal(
      { from: syntaxError.at, to: syntaxError.at },
      syntaxError.message,
      "It is not shell syntax that the console reads, so nothing was run.",
      "Correct the statement. Variables, functions and arithmetic are not read.",
      "query_failed",
    );
  const rest = [...links];
  const take = (name: string): Link | undefined =>
    rest[0]?.args && rest[0].name === name ? rest.shift() : undefined;
  const sibling = take("getSiblingDB");
  const named = take("getCollection");
  const path = named ? [nameGivenTo(named)] : [];
  while (rest[0] && !rest[0].args) path.push((rest.shift() as Link).name);
  const explain = take("explain");
  const call = rest.shift();
  if (!call)
    throw refusal(
      { from, to },
      "The statement calls no method.",
      "A name alone runs nothing.",
      "Add one, as in db.orders.find({}).",
    );
  if (path.length === 0)
    throw unknownMethod(call, ["db.NAME", "db.getCollection()", "db.getSiblingDB()"]);
  if (!Object.hasOwn(METHODS, call.name)) throw unknownMethod(call, Object.keys(METHODS));
  const query: Query = {
    from,
    to,
    database: sibling && nameGivenTo(sibling),
    collection: path.join("."),
    method: call.name as Query["method"],
    parts: new Map(),
    explain: explain && verbosityOf(explain),
  };
  takeArguments(query, call);
  for (const link of rest) takeModifier(query, link);
  if (query.method === "findOne") query.parts.set("limit", scalar("int", "1"));
  if (stagesOf(query).some((stage) => fieldOf(stage, "$changeStream")))
    throw refusal(
      call,
      "$changeStream cannot run here.",
      "It never ends.",
      "Watch it from an application or from mongosh.",
    );
  return query;
}

export function stagesOf({ parts }: Query): Value[] {
  const pipeline = parts.get("pipeline");
  return pipeline?.type === "array" ? pipeline.items : [];
}

function holdsCode(value: Value): boolean {
  if (value.type === "javascript" || (value.type === "legacy" && value.text.includes("$scope")))
    return true;
  return childrenOf(value).some(([, child]) => holdsCode(child));
}

export const writeStageOf = ({ parts }: Query): string | undefined =>
  findField(documentOf([...parts]), WRITE_STAGES);

/** What it does beyond reading, at any depth. It completes "The statement …". */
export function hazardOf(query: Query): string | undefined {
  const whole = documentOf([...query.parts]);
  const stage = writeStageOf(query);
  if (stage) return `writes to a collection with ${stage}`;
  const script =
    query.method === "mapReduce"
      ? query.method
      : (findField(whole, SCRIPT_OPERATORS) ?? (holdsCode(whole) && "a Code value"));
  return script ? `runs JavaScript on the server with ${script}` : undefined;
}
