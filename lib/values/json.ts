import { fitsFloat } from "./floats";
import { Unfit } from "./unfit";

const KEY_OR_BRACE = /("[^"\\]*(?:\\.[^"\\]*)*")(\s*:)?|[{}]/g;
const STRING_OR_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"|(-?\d+(?:\.\d+)?(?:e[-+]?\d+)?)/gi;
const MAX_SHOWN_KEY = 60;

const STRING = '"[ !#-[\\]-\\uffff]*"';
const MEMBER = `${STRING}: ?(?:${STRING}|-?(?:0|[1-9]\\d*)(?:\\.\\d+)?|true|false|null)`;
/** An object without nesting or escapes. An import checks millions, and this builds none of them. */
const FLAT_OBJECT = new RegExp(`^\\{${MEMBER}(?:, ?${MEMBER})*\\}$`);
const MAX_FLAT_LENGTH = 1000;

export function isJson(text: string): boolean {
  if (text.length <= MAX_FLAT_LENGTH && FLAT_OBJECT.test(text)) return true;
  try {
    // Only to check it. The parsed value would round big numbers, so it is never used.
    JSON.parse(text);
    return true;
  } catch {
    return false;
  }
}

function repeatedKey(json: string): string | undefined {
  // Each key has a colon, and most values in a large file are small.
  if (!json.includes(":", json.indexOf(":") + 1)) return undefined;
  const open: Set<string>[] = [];
  for (const [token, written = "", colon] of json.matchAll(KEY_OR_BRACE)) {
    if (token === "{") open.push(new Set());
    if (token === "}") open.pop();
    if (!colon) continue;
    const key = written.includes("\\") ? JSON.stringify(JSON.parse(written)) : written;
    if (open.at(-1)?.has(key)) return key;
    open.at(-1)?.add(key);
  }
  return undefined;
}

export function readJson(text: string, keepsRepeatedKeys: boolean): string {
  if (!isJson(text))
    throw new Unfit("this is not valid JSON.", 'A string needs double quotes, as in "foo".');
  const key = keepsRepeatedKeys ? undefined : repeatedKey(text);
  if (key === undefined) return text;
  throw new Unfit(
    `the key ${key.slice(0, MAX_SHOWN_KEY)} is there twice, and only its last value would be kept.`,
    "Keep one of them.",
  );
}

function fits64Bits(number: string): boolean {
  const isInteger =
    /^-?\d{1,20}$/.test(number) && BigInt(number) >= -(2n ** 63n) && BigInt(number) < 2n ** 64n;
  return isInteger || fitsFloat(number, 64);
}

/** Gives the text back, unless a 64-bit integer or float cannot hold one of its numbers. */
export function withExactNumbers(json: string): string {
  for (const [, number] of json.matchAll(STRING_OR_NUMBER))
    if (number && !fits64Bits(number))
      throw new Unfit(
        `its number ${number.slice(0, MAX_SHOWN_KEY)} would be rounded.`,
        "Put the number in double quotes, or round it yourself.",
      );
  return json;
}
