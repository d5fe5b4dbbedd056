import type { FieldPacket } from "mysql2";
import type { Row } from "../../../../contracts/tables";
import type { ExportRequest } from "../../../../contracts/transfer";
import { StudioError } from "../../../base/errors";
import { holdsFreeText } from "../../../formats/formula-guard";
import { FileWriter } from "../../sql/transfer/export/file-writer";
import {
  csvLayout,
  type ExportColumn,
  jsonLayout,
  type Layout,
} from "../../sql/transfer/export/layouts";
import { decoderOf, isSentAsText, rowDecoder } from "../connection/fields";
import type { Receiver, Session } from "../connection/session";
import { type MysqlOutput, rowFinisher } from "../rows/outputs";
import { CsvEncoder } from "./csv-encoder";
import { scriptLayout } from "./export-script";
import { Outflow } from "./outflow";

/** What an export reads. */
export interface Selected {
  sql: string;
  /** The table that a file of INSERTs fills. */
  table: string;
  /** A query's are known only once it runs. */
  columnsOf(fields: FieldPacket[]): ExportColumn[];
  /** Empty where the server's own text is written. */
  outputs: MysqlOutput[];
}

/** Longer than the studio waits for the receiver of an export. */
const WRITE_TIMEOUT_SECONDS = 180;
/** The warnings that mean a value was cut short, or replaced by NULL. */
const VALUE_LOST = [1260, 1301];

function layoutFor({ format, raw }: ExportRequest, table: string, columns: ExportColumn[]): Layout {
  if (format === "sql") return scriptLayout(table, columns);
  return format === "csv" ? csvLayout(columns, raw) : jsonLayout(columns, format);
}

/** The rows of one result, on their way into a file. */
class Result {
  readonly writer: FileWriter;
  private readonly decode: (raw: (Buffer | null)[]) => Row;
  private readonly csv: CsvEncoder | undefined;
  private rows: Row[] = [];
  private bytes = 0;

  constructor(selected: Selected, fields: FieldPacket[], request: ExportRequest) {
    const columns = selected.columnsOf(fields);
    request.onColumns?.(columns);
    const decode = rowDecoder(fields);
    const finish = rowFinisher(selected.outputs);
    this.decode = (raw) => finish(decode(raw));
    this.writer = new FileWriter(layoutFor(request, selected.table, columns), request.write);
    const csvColumns = fields.map((field, index) => ({
      isGuarded: !request.raw && holdsFreeText(columns[index] as ExportColumn),
      textOf: textMaker(field, selected.outputs[index]),
    }));
    this.csv = request.format === "csv" ? new CsvEncoder(csvColumns, !request.raw) : undefined;
  }

  /** These two give the size of the batch. */
  addRow(raw: (Buffer | null)[]): number {
    for (const bytes of raw) this.bytes += 1 + (bytes?.length ?? 0);
    this.rows.push(this.decode(raw));
    return this.bytes;
  }

  addBytes(buffer: Buffer, start: number, end: number): number {
    this.csv?.add(buffer, start, end);
    return this.csv?.length ?? 0;
  }

  /** Empties the batch, and gives the function that writes it. */
  take(): () => Promise<void> {
    const { csv, rows, writer } = this;
    this.rows = [];
    this.bytes = 0;
    if (!csv?.rows) return () => writer.rows(rows);
    const count = csv.rows;
    const chunk = csv.take();
    return () => writer.bytes(chunk, count);
  }
}

function textMaker(
  field: FieldPacket,
  output: MysqlOutput | undefined,
): ((bytes: Buffer) => string) | undefined {
  const decode = decoderOf(field);
  const finish = output?.finish;
  if (finish) return (bytes) => finish(decode(bytes));
  return isSentAsText(field) ? undefined : decode;
}

async function assertNothingLost(session: Session): Promise<void> {
  const lost = (await session.readWarnings()).find(({ errno }) => VALUE_LOST.includes(errno));
  if (!lost) return;
  throw new StudioError({
    code: "too_large",
    message: "The server did not send every value whole.",
    why: lost.message,
    fix: "Have an administrator raise group_concat_max_len or max_allowed_packet, whichever it names.",
  });
}

/** Gives the number of rows. */
export async function exportRows(
  session: Session,
  selected: Selected,
  request: ExportRequest,
): Promise<number> {
  await session.run(`SET net_write_timeout = ${WRITE_TIMEOUT_SECONDS}`);
  // The server describes the columns before it sends any row.
  let result!: Result;
  const outflow = new Outflow(session, () => result.take());
  const receiver: Receiver = {
    onFields(fields) {
      result = new Result(selected, fields, request);
    },
    onRow: (raw) => outflow.grew(result.addRow(raw)),
  };
  if (request.format === "csv")
    receiver.onRowBytes = (buffer, start, end) => outflow.grew(result.addBytes(buffer, start, end));
  await outflow.during(session.stream(selected.sql, receiver));
  await assertNothingLost(session);
  return result.writer.end();
}
