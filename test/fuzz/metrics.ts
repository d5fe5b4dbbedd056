// OTLP requests, in protobuf and in JSON.
import fc from "fast-check";
import { notOtlpError, readOtlp } from "../../server/monitoring/applications/otel/otlp";
import { decodeRequest } from "../../server/monitoring/applications/otel/protobuf";
import { mutatedBytes, oneOf, words } from "./mutations";
import { defineTarget } from "./target";

const varint = (value: number): number[] =>
  value < 128 ? [value] : [(value % 128) + 128, ...varint(Math.floor(value / 128))];

type Bytes = fc.Arbitrary<Buffer>;

const tagged = (number: number, wireType: number, bytes: Uint8Array | number[]) =>
  Buffer.concat([Buffer.from(varint(number * 8 + wireType)), Buffer.from(bytes)]);
const delimited = (number: number, bytes: Buffer) =>
  tagged(number, 2, Buffer.concat([Buffer.from(varint(bytes.length)), bytes]));

const joined = (...parts: Bytes[]): Bytes => fc.tuple(...parts).map((all) => Buffer.concat(all));
const several = (part: Bytes): Bytes =>
  fc.array(part, { minLength: 1, maxLength: 3 }).map((all) => Buffer.concat(all));
const message = (number: number, ...parts: Bytes[]): Bytes =>
  joined(...parts).map((bytes) => delimited(number, bytes));
const text = (number: number, texts: fc.Arbitrary<string>): Bytes =>
  texts.map((one) => delimited(number, Buffer.from(one)));
const whole = (number: number): Bytes =>
  fc.oneof(fc.nat(2), fc.maxSafeNat()).map((value) => tagged(number, 0, varint(value)));
const eightBytes = (number: number): Bytes =>
  fc
    .oneof(
      fc.double().map((value) => Float64Array.of(value)),
      fc.nat(9).map((value) => BigUint64Array.of(BigInt(value))),
    )
    .map(({ buffer }) => tagged(number, 1, new Uint8Array(buffer)));

const name = oneOf(
  ...words("count max pending_requests wait_time use_time timeouts").map(
    (ending) => `db.client.connection.${ending}`,
  ),
  ...words("db.client.operation.duration db.client.connections.usage constructor"),
);
const unit = oneOf("s", "ms", "", "constructor");
const key = oneOf("service.name", "pool.name", "state", "__proto__");
const attribute = (number: number): Bytes =>
  message(number, text(1, key), message(2, fc.oneof(text(1, key), whole(3), eightBytes(4))));
const series = (number: number, ...point: Bytes[]): Bytes =>
  message(number, several(message(1, eightBytes(3), ...point)), whole(2));
const data = fc.oneof(
  series(5, eightBytes(4), attribute(7)),
  series(7, eightBytes(6), attribute(7), whole(8)),
  series(9, eightBytes(4), eightBytes(5), several(eightBytes(6)), several(eightBytes(7))),
  series(10, eightBytes(4), whole(6), message(8, whole(1), several(whole(2)))),
);

/** Slips are also made inside a metric, since the lengths around it would refuse nearly all others. */
function requests(longest: number): Bytes {
  const metric = joined(text(1, name), text(3, unit), data);
  const request = (inner: Bytes): Bytes =>
    message(1, message(1, attribute(1)), message(2, message(2, inner)));
  return fc.oneof(mutatedBytes(request(metric), longest), request(mutatedBytes(metric, longest)));
}

/** As the route does, which passes on what the decoder itself says. */
export function readProtobuf(bytes: Buffer) {
  let body: object;
  try {
    body = decodeRequest(bytes);
  } catch (error) {
    throw error.constructor === Error ? notOtlpError(error.message) : error;
  }
  return readOtlp(body);
}

export const otlpProtobuf = defineTarget({ inputs: requests, read: readProtobuf });

const POINT_FIELDS = words(`flags attributes asInt asDouble count sum bucketCounts explicitBounds
  scale positive timeUnixNano`);
const oddValue = fc.oneof(
  fc.jsonValue({ maxDepth: 2 }),
  fc.constantFrom(1, "1", [1, 2], [1], { toString: 1, valueOf: 1 }, [{ key: "a", value: null }]),
);
const jsonMetric = fc
  .tuple(
    name,
    unit,
    oneOf("gauge", "sum", "histogram", "exponentialHistogram", "summary"),
    fc.array(fc.oneof(fc.dictionary(oneOf(...POINT_FIELDS), oddValue, { maxKeys: 3 }), oddValue), {
      maxLength: 3,
    }),
  )
  .map(([name, unit, kind, dataPoints]) => ({
    name,
    unit,
    [kind]: { dataPoints, aggregationTemporality: 2 },
  }));

export const otlpJson = defineTarget({
  inputs: () =>
    fc.oneof(oddValue, {
      weight: 9,
      arbitrary: fc
        .array(fc.oneof({ arbitrary: jsonMetric, weight: 9 }, oddValue), { maxLength: 2 })
        .map((metrics) => ({ resourceMetrics: [{ scopeMetrics: [{ metrics }] }] })),
    }),
  read: readOtlp,
});
