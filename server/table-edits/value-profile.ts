import type { ValueProfile } from "../../contracts/table-edits";
import type { Field } from "../transfer/import/types";

type Form = ValueProfile["form"];

/** No sign, leading zero or exponent that a number would lose. */
const NUMBER = /^-?(0|[1-9]\d*)(?:\.(\d+))?$/;
const MOMENT =
  /^([1-9]\d{3}-\d\d-\d\d)(?:[ T]((?:[01]\d|2[0-3]):[0-5]\d:[0-5]\d)(?:\.(\d{1,6}))?(Z)?)?$/;
const UUID = /^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/;
/** Each holds the values of those before it. */
const NUMBERS: Form[] = ["integer", "bigint", "decimal"];
const MAX_EXAMPLES = 3;
const MAX_EXAMPLE_LENGTH = 40;

function isRealDay(day: string): boolean {
  const date = new Date(day);
  return !Number.isNaN(date.getTime()) && date.toISOString().startsWith(day);
}

function integerForm(text: string): Form {
  if (text.length < 10) return "integer";
  const value = BigInt(text);
  if (BigInt.asIntN(32, value) === value) return "integer";
  // Anything longer is more likely an identifier than a quantity.
  return BigInt.asIntN(64, value) === value ? "bigint" : "text";
}

function widened(a: Form, b: Form): Form {
  if (a === b) return a;
  if (!NUMBERS.includes(a) || !NUMBERS.includes(b)) return "text";
  return NUMBERS.indexOf(a) > NUMBERS.indexOf(b) ? a : b;
}

/** Sees each value of a column, and keeps the narrowest form that alters none. */
export class Profiler {
  readonly examples: string[] = [];
  private form: Form | undefined;
  private maxLength = 0;
  private isAscii = true;
  private wholeDigits = 0;
  private scale = 0;
  private leastScale = Infinity;
  private hasTrailingZero = false;

  /** With `statesTypes`, as in JSON, a string of digits was meant as text. */
  constructor(private readonly statesTypes: boolean) {}

  private numberForm(text: string): Form {
    const [, whole, fraction = ""] = NUMBER.exec(text) ?? [];
    if (whole === undefined || /^-[0.]+$/.test(text) || text.length > 1000) return "text";
    this.wholeDigits = Math.max(this.wholeDigits, whole.length);
    this.scale = Math.max(this.scale, fraction.length);
    this.leastScale = Math.min(this.leastScale, fraction.length);
    this.hasTrailingZero ||= fraction.length > 1 && fraction.endsWith("0");
    return fraction ? "decimal" : integerForm(text);
  }

  private formOf(text: string, stated: string | undefined): Form {
    if (stated === "json") return "json";
    const [, day, time, fraction = "", zone] = MOMENT.exec(text) ?? [];
    if (day && isRealDay(day)) {
      this.scale = Math.max(this.scale, fraction.length);
      if (!time) return "date";
      return zone ? "instant" : "timestamp";
    }
    if (UUID.test(text)) return "uuid";
    if (this.statesTypes && !stated) return "text";
    return text === "true" || text === "false" ? "boolean" : this.numberForm(text);
  }

  see(field: NonNullable<Field>): void {
    const { text, type } = typeof field === "string" ? { text: field, type: undefined } : field;
    if (text === "" && !this.statesTypes) return;
    this.maxLength = Math.max(this.maxLength, text.length);
    this.isAscii &&= !/[\u0080-\uffff]/.test(text);
    if (this.examples.length < MAX_EXAMPLES) {
      const example = text.slice(0, MAX_EXAMPLE_LENGTH).toWellFormed();
      if (!this.examples.includes(example)) this.examples.push(example);
    }
    if (this.form === "text") return;
    const form = this.formOf(text, type);
    this.form = widened(this.form ?? form, form);
  }

  profile(): ValueProfile {
    const { form = "text", maxLength, isAscii, wholeDigits, scale } = this;
    const zerosMatter = this.hasTrailingZero && this.leastScale < scale;
    return { form, maxLength, isAscii, wholeDigits, scale, zerosMatter };
  }
}
