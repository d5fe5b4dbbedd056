import { expect, test } from "vitest";
import { moneyFormatOf, readMoney } from "./money";

// Test machines have only the C locale, so the others are given by what PostgreSQL writes under
// them.
test.each([
  ["1.111.111,11 €", "12.50", "12,50"],
  ["1.111.111,11 €", "-1.234,50 €", "-1.234,50 €"],
  ["1.111.111,11 €", "€1,234.50", "1234,50"],
  ["1\u202f111\u202f111,11 €", "1 234,5", "1234,5"],
  ["CHF 1’111’111.11", "12,50", "12.50"],
  ["￥1,111,111", "1,234", "1,234"],
  ["KD 1,111,111.111", "1.005", "1.005"],
])("where money is written as %s, %s is sent as %s", (sample, text, sent) => {
  expect(readMoney(moneyFormatOf(sample), text, {})).toBe(sent);
});

test.each([
  ["1.111.111,11 €", "1,005"],
  ["1\u202f111\u202f111,11 €", "1.005"],
  ["￥1,111,111", "12,50"],
])("where money is written as %s, %s would be rounded", (sample, text) => {
  expect(() => readMoney(moneyFormatOf(sample), text, {})).toThrow("rounded");
});
