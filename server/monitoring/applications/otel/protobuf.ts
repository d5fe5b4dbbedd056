// OTLP needs a dozen of its messages read and two written. That is less code than loading them into
// protobufjs, which would also add megabytes to the install.

type Scalar = "string" | "varint" | "sint32" | "fixed64" | "sfixed64" | "double";
type Field = [name: string, type: Scalar | Message, repeated?: "repeated"];
/** Fields by their numbers, named as in OTLP's JSON. Any other field is skipped. */
interface Message {
  [number: number]: Field;
}

const VALUE: Message = {
  1: ["stringValue", "string"],
  2: ["boolValue", "varint"],
  3: ["intValue", "varint"],
  4: ["doubleValue", "double"],
};
const ATTRIBUTES: Field = ["attributes", { 1: ["key", "string"], 2: ["value", VALUE] }, "repeated"];
const TIMES: Message = { 2: ["startTimeUnixNano", "fixed64"], 3: ["timeUnixNano", "fixed64"] };
const TOTALS: Message = {
  ...TIMES,
  4: ["count", "fixed64"],
  5: ["sum", "double"],
  10: ["flags", "varint"],
};

const seriesOf = (point: Message): Message => ({
  1: ["dataPoints", point, "repeated"],
  2: ["aggregationTemporality", "varint"],
});

const NUMBERS = seriesOf({
  ...TIMES,
  4: ["asDouble", "double"],
  6: ["asInt", "sfixed64"],
  7: ATTRIBUTES,
  8: ["flags", "varint"],
});
const HISTOGRAM = seriesOf({
  ...TOTALS,
  6: ["bucketCounts", "fixed64", "repeated"],
  7: ["explicitBounds", "double", "repeated"],
  9: ATTRIBUTES,
});
const EXPONENTIAL_HISTOGRAM = seriesOf({
  ...TOTALS,
  1: ATTRIBUTES,
  6: ["scale", "sint32"],
  7: ["zeroCount", "fixed64"],
  8: ["positive", { 1: ["offset", "sint32"], 2: ["bucketCounts", "varint", "repeated"] }],
});
const METRIC: Message = {
  1: ["name", "string"],
  3: ["unit", "string"],
  5: ["gauge", NUMBERS],
  7: ["sum", NUMBERS],
  9: ["histogram", HISTOGRAM],
  10: ["exponentialHistogram", EXPONENTIAL_HISTOGRAM],
  11: ["summary", seriesOf({})],
};
const RESOURCE_METRICS: Message = {
  1: ["resource", { 1: ATTRIBUTES }],
  2: ["scopeMetrics", { 2: ["metrics", METRIC, "repeated"] }, "repeated"],
};
const REQUEST: Message = { 1: ["resourceMetrics", RESOURCE_METRICS, "repeated"] };

/** An empty message takes two bytes to send, and a hundred times that to hold. */
const MAX_MESSAGES = 500_000;

const VARINT = 0;
const EIGHT_BYTES = 1;
const DELIMITED = 2;
const FOUR_BYTES = 5;

function wireTypeOf(type: Scalar | Message): number {
  if (typeof type === "object" || type === "string") return DELIMITED;
  return type === "varint" || type === "sint32" ? VARINT : EIGHT_BYTES;
}

class Reader {
  private at = 0;

  /** `seen` is shared by the readers of one request. */
  constructor(
    private readonly bytes: Buffer,
    private readonly seen = { messages: 0 },
  ) {}

  private inner(): Reader {
    return new Reader(this.take(this.varint()), this.seen);
  }

  private take(length: number): Buffer {
    if (length > this.bytes.length - this.at) throw new Error("It ends in the middle of a field.");
    this.at += length;
    return this.bytes.subarray(this.at - length, this.at);
  }

  /** Exact up to 2^53, which no count or length here passes. */
  private varint(): number {
    let value = 0;
    for (let place = 0; place < 10; place++) {
      const byte = this.bytes[this.at++];
      if (byte === undefined) break;
      value += (byte & 0x7f) * 128 ** place;
      if (byte < 0x80) return value;
    }
    throw new Error("A number in it has no end.");
  }

  private skip(wireType: number): void {
    if (wireType === VARINT) this.varint();
    else if (wireType === DELIMITED) this.take(this.varint());
    else if (wireType === EIGHT_BYTES) this.take(8);
    else if (wireType === FOUR_BYTES) this.take(4);
    else throw new Error("A field in it is of no known type.");
  }

  private value(type: Scalar | Message): unknown {
    if (typeof type === "object") return this.inner().message(type);
    if (type === "string") return this.take(this.varint()).toString();
    if (type === "double") return this.take(8).readDoubleLE();
    if (type === "fixed64") return Number(this.take(8).readBigUInt64LE());
    if (type === "sfixed64") return Number(this.take(8).readBigInt64LE());
    const number = this.varint();
    return type === "sint32" ? (number >>> 1) ^ -(number & 1) : number;
  }

  /** A list of numbers may be packed into one field. */
  private addValues(list: unknown[], type: Scalar | Message, wireType: number): unknown[] {
    if (wireType === wireTypeOf(type)) list.push(this.value(type));
    else if (wireType === DELIMITED) {
      const packed = this.inner();
      while (packed.at < packed.bytes.length) list.push(packed.value(type));
    } else throw new Error("A field in it is of another type than OTLP gives it.");
    return list;
  }

  message(fields: Message): object {
    if (++this.seen.messages > MAX_MESSAGES)
      throw new Error("It has over half a million parts, so it must be sent in smaller batches.");
    const read: Record<string, unknown> = {};
    while (this.at < this.bytes.length) {
      const tag = this.varint();
      if (tag < 8) throw new Error("A field in it has no number.");
      const field = fields[Math.floor(tag / 8)];
      if (!field) {
        this.skip(tag % 8);
        continue;
      }
      const [name, type, repeated] = field;
      const values = this.addValues(
        repeated ? ((read[name] ?? []) as unknown[]) : [],
        type,
        tag % 8,
      );
      read[name] = repeated ? values : values.at(-1);
    }
    return read;
  }
}

/** An `ExportMetricsServiceRequest`, in the form that OTLP's JSON has. */
export const decodeRequest = (bytes: Buffer): object => new Reader(bytes).message(REQUEST);

function varint(value: number): number[] {
  return value < 0x80 ? [value] : [(value % 0x80) + 0x80, ...varint(Math.floor(value / 0x80))];
}

const delimited = (number: number, bytes: Uint8Array): number[] => [
  number * 8 + DELIMITED,
  ...varint(bytes.length),
  ...bytes,
];

/** Both a `Status` and a partial success are a number and then a text. */
export const encodeStatus = (number: number, text: string): Uint8Array<ArrayBuffer> =>
  Uint8Array.from([8 + VARINT, ...varint(number), ...delimited(2, Buffer.from(text))]);

export const encodePartialSuccess = (rejected: number, text: string): Uint8Array<ArrayBuffer> =>
  Uint8Array.from(delimited(1, encodeStatus(rejected, text)));
