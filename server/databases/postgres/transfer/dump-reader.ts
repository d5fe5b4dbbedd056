import type { CopyStmt, InsertStmt, Node, RangeVar, TransactionStmt } from "libpg-query";
import type {
  ScriptEvent,
  ScriptReader,
  ScriptRow,
  ScriptTable,
} from "../../../../contracts/transfer";
import { type ScriptPart, ScriptSplitter } from "../console/script-parts";
import { splitStatements } from "../console/split";
import { decodeCopyLine } from "./copy-text";
import {
  changedTables,
  declaredEncoding,
  definedColumns,
  isPlainCopy,
  labelOf,
  namesIn,
  type Setting,
  settingsOf,
} from "./dump-statements";
import { COMPUTED, literalOf, locationOf, valueListsOf } from "./dump-values";

/** A statement is parsed whole, in memory. */
const MAX_STATEMENT_LENGTH = 16 * 1024 ** 2;
const NEWLINE = 10;

function newlinesIn(text: string, from: number, to: number): number {
  let count = 0;
  for (let at = text.indexOf("\n", from); at !== -1 && at < to; at = text.indexOf("\n", at + 1))
    count++;
  return count;
}

/** Tells what a script's parts would do, and runs none of them. */
class DumpReader {
  readonly events: ScriptEvent[] = [];
  /** The line of the part that is being read. */
  line = 1;
  /** Where a transaction that is still open began. */
  begunAt: number | undefined;
  /** The schema of names without one, if the script sets it. */
  private schema: string | undefined;
  private copy: { table: ScriptTable; columns: string[] | undefined } | undefined;

  constructor(private readonly wants: (table: ScriptTable) => boolean) {}

  fault(problem: string, why: string, line = this.line): void {
    this.events.push({ kind: "fault", line, problem, why });
  }

  private tableOf({ schemaname, relname = "" }: RangeVar = {}): ScriptTable {
    return { schema: schemaname ?? this.schema, table: relname };
  }

  private readInsert(insert: InsertStmt, sql: string): void {
    const table = this.tableOf(insert.relation);
    this.events.push({ kind: "table", line: this.line, table });
    if (!this.wants(table)) return;
    const lists = valueListsOf(insert);
    if (!lists)
      return this.fault("this INSERT does more than add a list of values.", "Import runs no SQL.");
    if (insert.onConflictClause)
      this.events.push({ kind: "other", line: this.line, label: "ON CONFLICT DO NOTHING" });
    const bytes = Buffer.from(sql);
    const rows: ScriptRow[] = [];
    let line = this.line;
    let counted = 0;
    for (const list of lists) {
      for (const end = locationOf(list[0]); counted < end; counted++)
        line += Number(bytes[counted] === NEWLINE);
      const literals = list.map(literalOf);
      const values = literals.filter((value) => value !== COMPUTED);
      if (values.length < literals.length)
        return this.fault(
          `value ${literals.indexOf(COMPUTED) + 1} is an expression, not a literal.`,
          "Import runs no SQL, so it cannot work out the value.",
          line,
        );
      rows.push({ line, values });
    }
    this.events.push({
      kind: "rows",
      table,
      columns: insert.selectStmt ? namesIn(insert.cols) : [],
      rows,
    });
  }

  private readCopy(copy: CopyStmt): void {
    const table = this.tableOf(copy.relation);
    this.events.push({ kind: "table", line: this.line, table });
    if (!this.wants(table)) return;
    if (isPlainCopy(copy)) this.copy = { table, columns: namesIn(copy.attlist) };
    else
      this.fault(
        "this COPY names a file, a format or another option.",
        "Import reads COPY as pg_dump writes it.",
      );
  }

  private readRows(text: string): void {
    if (!this.copy) return;
    const rows: ScriptRow[] = [];
    for (const row of text.replace(/\r?\n$/, "").split(/\r?\n/)) {
      const line = this.line + rows.length;
      try {
        rows.push({ line, values: decodeCopyLine(row) });
      } catch {
        return this.fault(
          "a backslash in this row cannot be read.",
          "It ends a value, or spells invalid UTF-8.",
          line,
        );
      }
    }
    this.events.push({ kind: "rows", ...this.copy, rows });
  }

  private readTransaction({ kind }: TransactionStmt, label: string): void {
    if (kind === "TRANS_STMT_BEGIN" || kind === "TRANS_STMT_START") this.begunAt ??= this.line;
    else if (kind === "TRANS_STMT_COMMIT") this.begunAt = undefined;
    else if (kind !== "TRANS_STMT_SAVEPOINT" && kind !== "TRANS_STMT_RELEASE")
      this.fault(
        `${label} may undo rows of the file.`,
        "Import stores all of a table's rows, or none.",
      );
  }

  private readSetting({ name, value }: Setting): void {
    if (name === "search_path") this.schema = value && value !== "$user" ? value : undefined;
    if (
      name === "standard_conforming_strings" &&
      value !== undefined &&
      !/^(on|true)$/i.test(value)
    )
      this.fault("it turns standard_conforming_strings off.", "Its backslashes would be misread.");
    if (name === "intervalstyle" && value?.toLowerCase() === "sql_standard")
      this.fault(
        "it sets IntervalStyle to sql_standard.",
        "The signs of its intervals would be misread.",
      );
    if (name === "timezone" && value !== undefined)
      this.events.push({ kind: "time-zone", line: this.line });
  }

  private readOther(node: Node, label: string): void {
    const { line } = this;
    const columns = "CreateStmt" in node && definedColumns(node.CreateStmt);
    if (columns)
      this.events.push({
        kind: "definition",
        table: this.tableOf(node.CreateStmt.relation),
        columns,
      });
    const changes = changedTables(node).map((relation) => this.tableOf(relation));
    this.events.push({
      kind: "other",
      line,
      label,
      changes,
      isRoutine: label === "SET" || label === "SELECT setval",
    });
  }

  private async readStatement(sql: string): Promise<void> {
    // Only the statement is parsed here. The rows of a COPY follow in parts of their own.
    const [{ node, syntaxError } = {}] = await splitStatements(
      /^copy\b/i.test(sql) ? `${sql};\n\\.\n` : sql,
    );
    if (!node)
      return this.fault(
        `it cannot be read as PostgreSQL's SQL: ${syntaxError?.message}.`,
        "It is cut short, has a mistake, or was written for another database.",
        this.line + newlinesIn(sql, 0, syntaxError?.at ?? 0),
      );
    for (const setting of settingsOf(node)) this.readSetting(setting);
    if ("InsertStmt" in node) this.readInsert(node.InsertStmt, sql);
    else if ("CopyStmt" in node && node.CopyStmt.is_from) this.readCopy(node.CopyStmt);
    else if ("TransactionStmt" in node) this.readTransaction(node.TransactionStmt, labelOf(sql));
    else if ("VariableSetStmt" in node) this.readOther(node, "SET");
    else this.readOther(node, labelOf(sql));
  }

  async read(part: ScriptPart): Promise<void> {
    if (part.kind === "statement") await this.readStatement(part.text);
    else if (part.kind === "rows") this.readRows(part.text);
    else if (part.kind === "rows-end") this.copy = undefined;
    else if (/^\\c(onnect)?\s/.test(part.text))
      this.events.push({ kind: "database", line: this.line });
    else this.fault(part.message, part.why);
  }
}

async function* readDump(
  text: AsyncIterable<string>,
  wants: (table: ScriptTable) => boolean,
): AsyncIterable<ScriptEvent[]> {
  const splitter = new ScriptSplitter();
  const reader = new DumpReader(wants);
  /** The script from the start of the last part on, in which lines are still to be counted. */
  let uncounted = "";
  let origin = 0;
  async function take(parts: ScriptPart[]): Promise<void> {
    for (const part of parts) {
      reader.line += newlinesIn(uncounted, 0, part.from - origin);
      uncounted = uncounted.slice(part.from - origin);
      origin = part.from;
      await reader.read(part);
    }
  }
  let end = 0;
  for await (const chunk of text) {
    uncounted += chunk;
    const parts = splitter.push(chunk);
    await take(parts);
    end = parts.at(-1)?.to ?? end;
    // The splitter looks again only when its text has doubled.
    if (origin + uncounted.length - end > 2 * MAX_STATEMENT_LENGTH)
      reader.fault(
        "the next statement or row is too long.",
        `One may have up to ${MAX_STATEMENT_LENGTH / 1024 ** 2} million characters. A quote may never be closed.`,
      );
    yield reader.events.splice(0);
  }
  await take(splitter.end());
  if (reader.begunAt)
    reader.fault(
      "this transaction is never committed.",
      "The file may be cut short.",
      reader.begunAt,
    );
  yield reader.events;
}

export const dumpReader: ScriptReader = { declaredEncoding, read: readDump };
