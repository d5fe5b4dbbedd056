import type { ImportOptions } from "../../../contracts/import-options";
import type { OptionId, Phrase } from "../../../contracts/phrases";
import type { ImportColumn } from "../../../contracts/transfer";
import type { DateOrder, Decimal } from "../../../contracts/value-types";
import { option, phrase } from "../../../lib/phrases";
import { type DateConventions, hasShortYear, readDate } from "../../../lib/values/dates";
import {
  ColumnEvidence,
  type Evidence,
  type Example,
  isDate,
  isNumber,
  provenConvention,
} from "../../../lib/values/evidence";
import { readNumber } from "../../../lib/values/numbers";
import { hasUnknownPart } from "../../../lib/values/read-value";
import { isUnfit } from "../../../lib/values/unfit";
import { readChosenZone } from "../../../lib/values/zones";
import { StudioError } from "../../base/errors";
import type { ImportFile, Reader } from "./types";
import { question } from "./types";

export { isDate, isNumber };

export type Conventions = DateConventions & { decimal: Decimal; timeZone?: string | undefined };

const ORDER_NAMES = { dmy: "day first", mdy: "month first", ymd: "year first" };
const CENTURIES = [
  { value: "2000s", label: "all from 2000 on" },
  { value: "1900s", label: "all before 2000" },
  { value: "past", label: "the latest that is not in the future" },
];

function chosenZone(text: string): string {
  try {
    return readChosenZone(text);
  } catch (error) {
    if (!isUnfit(error)) throw error;
    throw new StudioError({
      code: "invalid_input",
      message: `The time zone "${text}" cannot be used.`,
      why: error.message,
      fix: error.fix,
    });
  }
}

/** Works out how a file spells its numbers and dates, from the values that leave no doubt. */
export class Spellings {
  private readonly evidence = new Map<ImportColumn, ColumnEvidence>();
  private readonly shortYears = new Map<ImportColumn, Example>();
  readonly notes = new Set<Phrase>();

  constructor(
    private readonly file: ImportFile,
    private readonly reader: Reader,
    private readonly options: ImportOptions,
  ) {}

  private of(column: ImportColumn): ColumnEvidence {
    const evidence = this.evidence.get(column) ?? new ColumnEvidence();
    this.evidence.set(column, evidence);
    return evidence;
  }

  see(column: ImportColumn, text: string, line: number): void {
    const evidence = this.of(column);
    if (isNumber(column)) evidence.seeNumber(column.valueType, text, line);
    if (!isDate(column)) return;
    evidence.order.add(line, text);
    if (!this.shortYears.has(column) && hasShortYear(text))
      this.shortYears.set(column, { line, text });
  }

  /** No further value can change how the column is read. A date may yet have a short year. */
  knowsAllOf(column: ImportColumn): boolean {
    return !isDate(column) && this.evidence.get(column)?.decimal.proven !== undefined;
  }

  /** How much has been learnt. While this stays the same, so does what `settle` gives. */
  findings(): number {
    let count = this.shortYears.size;
    for (const { decimal, order } of this.evidence.values())
      count += [decimal.proven, decimal.doubt, order.proven, order.doubt].filter(Boolean).length;
    return count;
  }

  private proven<Convention>(
    column: ImportColumn,
    pick: (evidence: ColumnEvidence) => Evidence<Convention>,
  ): Convention | undefined {
    return provenConvention(pick(this.of(column)), [...this.evidence.values()].map(pick));
  }

  private ask(
    column: ImportColumn,
    { line, text }: Example,
    what: string,
    id: OptionId,
    answers: { value: string; label: string }[],
  ): StudioError {
    const message = `${this.file.name}:${line}, column ${column.name}: ${what} "${text}"?`;
    return question(
      message,
      "Nothing else in the file settles it.",
      { option: id, answers },
      { line, columns: [column.name], value: text },
    );
  }

  private decimalOf(column: ImportColumn): Decimal {
    const { doubt } = this.of(column).decimal;
    const known = this.options.decimal ?? this.proven(column, ({ decimal }) => decimal);
    if (known || !doubt) return known ?? "point";
    // Files are separated by semicolons where the comma is the decimal mark.
    const usual = this.reader.delimiter === ";" ? "comma" : "point";
    const isPlain =
      column.kind === "integer"
        ? !readNumber(doubt.text, usual)?.includes(".")
        : usual === "point" && !doubt.text.includes(",");
    if (isPlain) return usual;
    const answers = (["point", "comma"] as const).map((value) => ({
      value,
      label: `it is ${readNumber(doubt.text, value)}`,
    }));
    throw this.ask(column, doubt, "which number is", "decimal", answers);
  }

  private orderOf(column: ImportColumn): DateOrder {
    const evidence = this.of(column).order;
    const shortYear = this.shortYears.get(column);
    // With a short year, 24-03-04 may have it first, whatever the other values show of days and
    // months.
    const mayLeadWithYear =
      shortYear && /^\d\d-\d\d-\d\d/.test(shortYear.text) ? shortYear : undefined;
    const known =
      this.options.dateOrder ??
      (mayLeadWithYear ? undefined : this.proven(column, ({ order }) => order));
    const doubt = mayLeadWithYear ?? evidence.doubt;
    if (known && evidence.doubt && !this.options.dateOrder)
      this.notes.add(
        phrase`Dates in ${column.name} are read with the ${ORDER_NAMES[known]}, as others in the file show (${option("dateOrder")}).`,
      );
    if (known || !doubt) return known ?? "dmy";
    const answers = (["dmy", "mdy", ...(shortYear ? (["ymd"] as const) : [])] as const).flatMap(
      (order) => {
        const date = readDate(doubt.text, { order, century: "2000s" })?.slice(0, 10);
        return date ? { value: order, label: `${ORDER_NAMES[order]}: ${date}` } : [];
      },
    );
    throw this.ask(column, doubt, "which date is", "dateOrder", answers);
  }

  private timeZone(): string | undefined {
    const written = this.options.timeZone;
    if (written === undefined) return undefined;
    const zone = chosenZone(written);
    if (/^etc\/gmt[-+]/i.test(written.trim()))
      this.notes.add(
        phrase`${written} is UTC${zone}: the time zone database inverts the sign in such names (${option("timeZone")}).`,
      );
    return zone;
  }

  /** Throws a question where a value can still be read in two ways. */
  settle(column: ImportColumn): Conventions {
    const conventions = {
      decimal: this.decimalOf(column),
      order: this.orderOf(column),
      century: this.options.century ?? "2000s",
      timeZone: this.timeZone(),
    };
    const { decimal } = this.of(column);
    const shortYear = this.shortYears.get(column);
    if (shortYear && !this.options.century)
      throw this.ask(column, shortYear, "which century is", "century", CENTURIES);
    if (
      !this.options.decimal &&
      conventions.decimal === "comma" &&
      (decimal.proven || decimal.doubt)
    )
      this.notes.add(phrase`Numbers are read with a decimal comma (${option("decimal")}).`);
    if (column.valueType && hasUnknownPart(column.valueType))
      this.notes.add(
        `Values of ${column.name} (${column.type}) are read by the database, and not checked for rounding.`,
      );
    return conventions;
  }
}
