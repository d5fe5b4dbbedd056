import type { ImportColumn } from "../../databases/transfer-types";
import type { StudioError } from "../../errors";
import { type DateConventions, type DateOrder, hasShortYear, orderReadings, readDate } from "./dates";
import { type Decimal, numberReadings, readNumber } from "./numbers";
import { type ImportFile, type ImportOptions, question, type Reader } from "./types";

/** What a text means under one convention. Undefined when it means nothing under that one. */
export type Reading<Convention> = [Convention, string | undefined];

export type Conventions = DateConventions & { decimal: Decimal };

interface Example {
  line: number;
  text: string;
}

/** What one column's values say about one convention. */
class Evidence<Convention> {
  /** By the first value that can be read in only one way. */
  proven: Convention | undefined;
  /** The first value that can be read in two. */
  doubt: Example | undefined;

  add([first, second]: Reading<Convention>[], line: number, text: string): void {
    if (!first || !second || first[1] === second[1]) return;
    if (first[1] !== undefined && second[1] !== undefined) this.doubt ??= { line, text };
    else this.proven ??= first[1] === undefined ? second[0] : first[0];
  }
}

interface ColumnEvidence {
  decimal: Evidence<Decimal>;
  order: Evidence<DateOrder>;
  shortYear?: Example | undefined;
}

export const isNumber = ({ kind, moneyMark }: ImportColumn): boolean =>
  kind === "integer" || kind === "decimal" || moneyMark !== undefined;
export const isDate = ({ kind }: ImportColumn): boolean => kind === "date" || kind === "timestamp";

const ORDER_NAMES = { dmy: "day first", mdy: "month first", ymd: "year first" };
const CENTURIES = [
  { value: "2000s", label: "all from 2000 on" },
  { value: "1900s", label: "all before 2000" },
  { value: "past", label: "the latest that is not in the future" },
];

/** Works out how a file spells its numbers and dates, from the values that leave no doubt. */
export class Spellings {
  private readonly evidence = new Map<ImportColumn, ColumnEvidence>();
  readonly notes = new Set<string>();

  constructor(
    private readonly file: ImportFile,
    private readonly reader: Reader,
    private readonly options: ImportOptions,
  ) {}

  private of(column: ImportColumn): ColumnEvidence {
    const evidence = this.evidence.get(column) ?? { decimal: new Evidence(), order: new Evidence() };
    this.evidence.set(column, evidence);
    return evidence;
  }

  see(column: ImportColumn, text: string, line: number): void {
    const evidence = this.of(column);
    if (isNumber(column) && !evidence.decimal.proven) evidence.decimal.add(numberReadings(text), line, text);
    if (!isDate(column)) return;
    if (!evidence.order.proven) evidence.order.add(orderReadings(text), line, text);
    if (!evidence.shortYear && hasShortYear(text)) evidence.shortYear = { line, text };
  }

  /** The column's own proof, or else that of the others if they agree. */
  private proven<Convention>(
    column: ImportColumn,
    pick: (evidence: ColumnEvidence) => Evidence<Convention>,
  ): Convention | undefined {
    const all = new Set([...this.evidence.values()].flatMap((evidence) => pick(evidence).proven ?? []) as Convention[]);
    return pick(this.of(column)).proven ?? (all.size === 1 ? [...all][0] : undefined);
  }

  private ask(
    column: ImportColumn,
    { line, text }: Example,
    what: string,
    option: string,
    answers: { value: string; label: string }[],
  ): StudioError {
    const message = `${this.file.name}:${line}, column ${column.name}: ${what} "${text}"?`;
    return question(
      message,
      "Nothing else in the file settles it.",
      { option, answers },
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
    const { order: evidence, shortYear } = this.of(column);
    // With a short year, 24-03-04 may have it first, whatever the other values show of days and months.
    const mayLeadWithYear = shortYear && /^\d\d-\d\d-\d\d/.test(shortYear.text) ? shortYear : undefined;
    const known = this.options.dateOrder ?? (mayLeadWithYear ? undefined : this.proven(column, ({ order }) => order));
    const doubt = mayLeadWithYear ?? evidence.doubt;
    if (known && evidence.doubt && !this.options.dateOrder)
      this.notes.add(
        `Dates in ${column.name} are read with the ${ORDER_NAMES[known]}, as others in the file show (--date-order).`,
      );
    if (known || !doubt) return known ?? "dmy";
    const answers = (["dmy", "mdy", ...(shortYear ? (["ymd"] as const) : [])] as const).flatMap((order) => {
      const date = readDate(doubt.text, { order, century: "2000s" })?.slice(0, 10);
      return date ? { value: order, label: `${ORDER_NAMES[order]}: ${date}` } : [];
    });
    throw this.ask(column, doubt, "which date is", "dateOrder", answers);
  }

  /** Throws a question where a value can still be read in two ways. */
  settle(column: ImportColumn): Conventions {
    const conventions = {
      decimal: this.decimalOf(column),
      order: this.orderOf(column),
      century: this.options.century ?? "2000s",
    };
    const { shortYear, decimal } = this.of(column);
    if (shortYear && !this.options.century) throw this.ask(column, shortYear, "which century is", "century", CENTURIES);
    if (!this.options.decimal && conventions.decimal === "comma" && (decimal.proven || decimal.doubt))
      this.notes.add("Numbers are read with a decimal comma (--decimal).");
    return conventions;
  }
}
