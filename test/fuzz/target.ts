import fc from "fast-check";
import { isStudioError } from "../../server/base/errors";

export interface Target<Input = unknown> {
  /** `longest` is about the most characters that an input may have. */
  inputs(longest: number): fc.Arbitrary<Input>;
  /** It may throw a StudioError. Anything else is a fault, as is a failed assertion. */
  read(input: Input, folder: string): unknown;
  /** How many inputs make one batch, where a hundred would be slow. */
  batch?: number;
}

export type Outcome = { kind: "read" | "refused" } | { kind: "fault"; error: unknown };

export const defineTarget = <Input>(target: Target<Input>) => target as Target;

export const batchOf = (target: Target, seed: number, longest: number) =>
  fc.sample(target.inputs(longest), { seed, numRuns: target.batch ?? 100 });

/** What a crash says, should some reader catch one and pass it on as a refusal. */
const CRASH =
  /call stack|Cannot read propert|is not a function|is not iterable|out of bounds|Invalid (time|array|string) (value|length)/;

function isClean(error: unknown): boolean {
  if (!isStudioError(error)) return false;
  const { code, message, why, fix } = error.body;
  return code !== "internal" && Boolean(message && why && fix) && !CRASH.test(`${message} ${why}`);
}

export async function outcomeOf(target: Target, input: unknown, folder: string): Promise<Outcome> {
  try {
    await target.read(input, folder);
    return { kind: "read" };
  } catch (error) {
    return isClean(error) ? { kind: "refused" } : { kind: "fault", error };
  }
}

/** Short enough to print: a piece that repeats is given once, with its count. */
export function describeInput(input: unknown): string {
  const text = JSON.stringify(input, (_, value) =>
    value?.type === "Buffer" ? Buffer.from(value.data).toString("latin1") : value,
  );
  const short = text.replace(
    /(.{1,40}?)\1{30,}/g,
    (run, piece) => `«${piece} × ${run.length / piece.length}»`,
  );
  return short.length > 900 ? `${short.slice(0, 600)} … ${short.slice(-300)}` : short;
}
