// Zod drops a field that it does not know. A caller who misspelt one would get another request than
// they meant.

import { z } from "zod";
import { StudioError } from "../base/errors";
import { nearMiss } from "../base/near-miss";

interface UnknownField {
  path: string;
  name: string;
  /** The fields that are taken there, and were not given. */
  absent: string[];
}

const MAX_NAMED = 10;
const MAX_NAME_LENGTH = 60;
/** A shorter name is one letter away from too many others, as "to" is from a cache-busting "t". */
const MIN_NEAR_LENGTH = 4;
/** Whoever sends this expects that nothing is changed. */
const DRY_RUN = "dryRun";

function unwrapped(schema: z.core.$ZodType): z.core.$ZodType {
  const { def } = schema._zod;
  if ("innerType" in def) return unwrapped(def.innerType as z.core.$ZodType);
  return def.type === "pipe" ? unwrapped((schema as z.ZodPipe).in) : schema;
}

function unknownFields(wrapped: z.core.$ZodType, value: unknown, prefix: string): UnknownField[] {
  const schema = unwrapped(wrapped);
  if (schema instanceof z.ZodArray && Array.isArray(value))
    return value.flatMap((item) => unknownFields(schema.element, item, prefix));
  if (
    !(schema instanceof z.ZodObject) ||
    typeof value !== "object" ||
    value === null ||
    Array.isArray(value)
  )
    return [];
  const absent = Object.keys(schema.shape).filter((name) => !Object.hasOwn(value, name));
  return Object.entries(value).flatMap(([name, inner]) => {
    if (Object.hasOwn(schema.shape, name))
      return unknownFields(schema.shape[name], inner, `${prefix}${name}.`);
    return { path: prefix + name.slice(0, MAX_NAME_LENGTH), name, absent };
  });
}

function refusal(path: string, why: string, fix: string): StudioError {
  return new StudioError({
    code: "invalid_input",
    message: `This request takes no "${path}".`,
    why,
    fix,
  });
}

function assertHarmless(
  { path, name, absent }: UnknownField,
  value: unknown,
  mayWrite: boolean,
): void {
  const candidates = absent.filter(
    (known) => known.length >= MIN_NEAR_LENGTH || known === name.toLowerCase(),
  );
  const meant = nearMiss(name, candidates);
  if (meant)
    throw refusal(
      path,
      `It looks like a misspelling of "${meant}", so nothing was done.`,
      `Write "${meant}".`,
    );
  if (mayWrite && nearMiss(name, [DRY_RUN]) && value !== false)
    throw refusal(
      path,
      "It has no dry run by that name, so nothing was done.",
      "Leave it out to run the request.",
    );
}

/**
 * A query parameter with no value counts as not given, which for `?dryRun` would mean a real run.
 */
function checkQuery(query: URLSearchParams): void {
  for (const name of new Set(query.keys())) {
    const values = new Set(query.getAll(name).filter(Boolean));
    const shown = name.slice(0, MAX_NAME_LENGTH);
    if (values.size === 0 && nearMiss(name, [DRY_RUN]))
      throw refusal(
        `?${shown}`,
        "It has no value, so nothing was done.",
        `Send "${DRY_RUN}": true in the body.`,
      );
    if (values.size < 2) continue;
    throw new StudioError({
      code: "invalid_input",
      message: `The parameter "${shown}" is given more than once.`,
      why: "Only one of its values could be used.",
      fix: "Give it once. Several filters go in one JSON list, and several sort columns are separated by commas.",
    });
  }
}

/**
 * Refuses a field whose loss would change what is done: a misspelling of one that is taken, or a
 * dry run that is not offered. Any other unknown field gives a warning, so that a caller may send
 * back a whole object that it was given.
 */
export function checkInput(
  schema: z.ZodType,
  input: Record<string, unknown>,
  request: Pick<Request, "url" | "method">,
  path: object,
): string[] {
  checkQuery(new URL(request.url).searchParams);
  const unknown = unknownFields(schema, input, "").filter(
    (field) => !Object.hasOwn(path, field.path),
  );
  for (const field of unknown) assertHarmless(field, input[field.path], request.method !== "GET");
  const names = [...new Set(unknown.map((field) => field.path))];
  return names
    .slice(0, MAX_NAMED)
    .map((name) => `This request takes no "${name}", so it was ignored.`);
}

export const WARNING_HEADER = "Studio-Input-Warning";

/** A header holds only ASCII. */
export const asHeaderText = (warning: string): string => warning.replace(/[^ -~]/g, "?");

/** Adds the warnings as a header, which a download can carry too. */
export function withInputWarnings(response: Response, warnings: string[]): Response {
  for (const warning of warnings) response.headers.append(WARNING_HEADER, asHeaderText(warning));
  return response;
}
