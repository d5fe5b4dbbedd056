import fc from "fast-check";
import { binary, dateOf, doubleText, regex, timestamp } from "../../lib/documents/scalars";
import { documentOf, scalar } from "../../lib/documents/value";

const base64 = (bytes) => Buffer.from(bytes).toString("base64");

const scalars = fc.oneof(
  fc.string({ unit: "binary", maxLength: 8 }).map((text) => scalar("string", text)),
  fc.integer().map((n) => scalar("int", String(n))),
  fc.bigInt({ min: -(2n ** 63n), max: 2n ** 63n - 1n }).map((n) => scalar("long", String(n))),
  fc
    .oneof(fc.double(), fc.constantFrom(25, -0, 2 ** 53, 123456789012345680000, 1e21))
    .map((n) => scalar("double", doubleText(n))),
  fc
    .constantFrom("83261.850", "-0", "1E+400", "0.1000000000000000000000000000000001")
    .map((text) => scalar("decimal", text)),
  fc.integer({ min: -8e15, max: 8e15 }).map((n) => dateOf(String(n))),
  fc
    .uint8Array({ minLength: 12, maxLength: 12 })
    .map((bytes) => scalar("objectId", Buffer.from(bytes).toString("hex"))),
  fc.uint8Array({ maxLength: 6 }).map((bytes) => binary(base64(bytes), "80")),
  fc.uint8Array({ minLength: 16, maxLength: 16 }).map((bytes) => binary(base64(bytes), "4")),
  fc.constantFrom(
    scalar("null"),
    scalar("bool", "true"),
    scalar("minKey"),
    scalar("maxKey"),
    regex("^a/b\\d", "im"),
    regex("x+", ""),
    timestamp("4294967295", "7"),
  ),
);

/**
 * Values of every BSON type that can be written, with field names that a JS object would reorder or
 * mistake.
 */
export const { value: values } = fc.letrec((tie) => ({
  value: fc.oneof(
    { maxDepth: 3 },
    scalars,
    fc.array(tie("value"), { maxLength: 3 }).map((items) => ({ type: "array", items })),
    fc
      .uniqueArray(
        fc.tuple(fc.constantFrom("b", "a", "10", "2", "__proto__", "é ü", "x.y"), tie("value")),
        {
          selector: ([name]) => name,
          maxLength: 4,
        },
      )
      .map(documentOf),
  ),
}));
