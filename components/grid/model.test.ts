import { expect, test } from "vitest";
import { shortType } from "./model";

test.each([
  ["timestamp with time zone", "timestamptz"],
  ["timestamp(6) with time zone", "timestamptz(6)"],
  ["time(3) with time zone[]", "timetz(3)[]"],
  ["timestamp(3) without time zone", "timestamp(3)"],
  ["character varying(20)", "varchar(20)"],
])("%s is shortened to %s", (type, short) => expect(shortType(type)).toBe(short));
