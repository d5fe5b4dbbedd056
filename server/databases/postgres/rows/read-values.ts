import type { Row } from "../../../../contracts/tables";
import type { Output } from "../../sql/dialect";
import {
  decodeMarking,
  ENCODING,
  fromHex,
  isEncodingFailure,
  markAllBytes,
  storedBytes,
  UNCHECKED_ENCODING,
} from "../catalog/encoding";
import type { Relation } from "../catalog/relation";
import type { Session } from "../connection/session";

type Select = (list: string[]) => Promise<Row[]>;

/**
 * Has the server convert the values. A list that fails is halved, until the values at fault are
 * found.
 */
async function convertOnServer(session: Session, values: string[]): Promise<string[]> {
  const sql = `SELECT convert_from(value, ${ENCODING}) FROM unnest($1::bytea[]) WITH ORDINALITY v(value, place) ORDER BY place`;
  try {
    const { rows } = await session.attempt(() => session.run(sql, [values]));
    return rows.map(([text]) => text ?? "");
  } catch (error) {
    if (!isEncodingFailure(error)) throw error;
    if (values.length <= 1) return values.map((value) => markAllBytes(fromHex(value)));
    const half = Math.ceil(values.length / 2);
    const first = await convertOnServer(session, values.slice(0, half));
    return first.concat(await convertOnServer(session, values.slice(half)));
  }
}

async function selectAsBytes(
  session: Session,
  encoding: string,
  outputs: Output[],
  select: Select,
): Promise<Row[]> {
  const list = outputs.map(({ sql, text }) => (text ? storedBytes(text) : sql));
  const rows = await select(list);
  const stored = [
    ...new Set(
      rows.flatMap((row) => row.flatMap((cell, index) => (outputs[index]?.text && cell) || [])),
    ),
  ];
  const texts =
    encoding === UNCHECKED_ENCODING
      ? stored.map((value) => decodeMarking(fromHex(value)))
      : await convertOnServer(session, stored);
  const textOf = new Map(stored.map((value, index) => [value, texts[index] ?? ""]));
  return rows.map((row) =>
    row.map((cell, index) => (outputs[index]?.text && cell ? (textOf.get(cell) ?? "") : cell)),
  );
}

/**
 * One byte that is not valid text makes the server fail a whole statement. Here it comes back
 * marked instead.
 */
export async function readValues(
  session: Session,
  { encoding }: Relation,
  outputs: Output[],
  select: Select,
): Promise<Row[]> {
  const list = outputs.map(({ sql }) => sql);
  if (encoding === "UTF8") return select(list);
  if (encoding === UNCHECKED_ENCODING) return selectAsBytes(session, encoding, outputs, select);
  try {
    return await session.attempt(() => select(list));
  } catch (error) {
    if (!isEncodingFailure(error)) throw error;
    return selectAsBytes(session, encoding, outputs, select);
  }
}
