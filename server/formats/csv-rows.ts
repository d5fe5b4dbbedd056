import type { Row } from "../../contracts/tables";

/** Reads back the CSV of an export, in which NULL is an empty field and each line ends in "\n". */
export class CsvRows {
  private row: Row = [];
  private field = "";
  private wasQuoted = false;
  private isInQuotes = false;

  /** Gives the rows that this piece completes. */
  read(text: string): Row[] {
    const rows: Row[] = [];
    const signs = /[",\n]/g;
    let at = 0;
    for (let sign = signs.exec(text); sign; sign = signs.exec(text)) {
      if (this.isInQuotes && sign[0] !== '"') continue;
      this.field += text.slice(at, sign.index);
      at = signs.lastIndex;
      if (sign[0] === '"') this.takeQuote();
      else this.endField();
      if (sign[0] !== "\n") continue;
      rows.push(this.row);
      this.row = [];
    }
    this.field += text.slice(at);
    return rows;
  }

  /** A doubled quote closes the quotes, and opens them again. */
  private takeQuote(): void {
    if (this.wasQuoted && !this.isInQuotes) this.field += '"';
    this.wasQuoted = true;
    this.isInQuotes = !this.isInQuotes;
  }

  private endField(): void {
    this.row.push(this.field || (this.wasQuoted ? "" : null));
    this.field = "";
    this.wasQuoted = false;
  }
}
