import type { Scalar, Value } from "../../contracts/documents";
import { binary, dateOf, type PlainType, READERS, regex, textIn, timestamp } from "./scalars";
import { fieldOf, scalar } from "./value";

type Constructor = (args: Value[]) => Scalar;

const whole = (value: Value | undefined): string => textIn(value, "int", "long");

const from =
  (type: PlainType): Constructor =>
  ([first]) =>
    READERS[type](textIn(first, "string", "int", "long", "double"));

const randomHex = (bytes: number): string =>
  [...crypto.getRandomValues(new Uint8Array(bytes))]
    .map((byte) => byte.toString(16).padStart(2, "0"))
    .join("");

const newDate: Constructor = ([first]) => {
  if (!first) return dateOf(String(Date.now()));
  return first.type === "string" ? READERS.date(first.text) : dateOf(whole(first));
};

const newObjectId = (): Scalar =>
  scalar(
    "objectId",
    Math.floor(Date.now() / 1000)
      .toString(16)
      .padStart(8, "0") + randomHex(8),
  );

const newUuid = (): Scalar => READERS.uuid(randomHex(16).replace(/^(.{12}).(.{3})./, "$14$2a"));

/** The shell's names for typed values, each with the most arguments that it takes. */
export const CONSTRUCTORS = new Map<string, [arity: number, Constructor]>([
  ["ObjectId", [1, (args) => (args.length ? from("objectId")(args) : newObjectId())]],
  ["UUID", [1, (args) => (args.length ? from("uuid")(args) : newUuid())]],
  ["ISODate", [1, newDate]],
  ["Date", [1, newDate]],
  ["Int32", [1, from("int")]],
  ["NumberInt", [1, from("int")]],
  ["Long", [1, from("long")]],
  ["NumberLong", [1, from("long")]],
  ["Double", [1, from("double")]],
  ["Decimal128", [1, from("decimal")]],
  ["NumberDecimal", [1, from("decimal")]],
  [
    "BinData",
    [
      2,
      ([subtype, base64]) => binary(textIn(base64, "string"), Number(whole(subtype)).toString(16)),
    ],
  ],
  [
    "Binary.createFromBase64",
    [
      2,
      ([base64, subtype]) =>
        binary(textIn(base64, "string"), Number(subtype ? whole(subtype) : 0).toString(16)),
    ],
  ],
  [
    "Timestamp",
    [
      2,
      ([first, second]) =>
        timestamp(whole(fieldOf(first, "t") ?? first), whole(fieldOf(first, "i") ?? second)),
    ],
  ],
  [
    "RegExp",
    [
      2,
      ([pattern, options]) =>
        regex(textIn(pattern, "string"), options ? textIn(options, "string") : ""),
    ],
  ],
  ["Code", [1, ([code]) => scalar("javascript", textIn(code, "string"))]],
  ["BSONSymbol", [1, ([name]) => scalar("symbol", textIn(name, "string"))]],
  ["MinKey", [0, () => scalar("minKey")]],
  ["MaxKey", [0, () => scalar("maxKey")]],
]);
