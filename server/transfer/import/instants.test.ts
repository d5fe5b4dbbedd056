import { expect, test } from "vitest";
import { readInstant } from "./instants";

const instantOf = (text, zone?) => new Date(Number(readInstant(text, zone).text)).toISOString();

test.each([
  ["2024-03-10 12:00", "+02:00", "10:00"],
  ["2024-03-10 12:00", "UTC+2", "10:00"],
  ["2024-03-10 12:00", "Europe/Athens", "10:00"],
  ["2024-03-10 12:00:00 PM GMT-5", "UTC+2", "17:00"],
  ["2024-03-10 12:30 AM", undefined, "00:30"],
])("a document's date %s in the zone %s is at %s UTC", (text, zone, time) =>
  expect(instantOf(text, zone)).toBe(`2024-03-10T${time}:00.000Z`),
);

test.each([
  ["2024-03-10 13:00 AM", "no hour 13"],
  ["2024-03-10 12:00 PST", "is not known"],
  ["2024-03-31 02:30 Europe/Berlin", "skip that time"],
])("%s is refused", (text, cause) => expect(() => instantOf(text)).toThrow(cause));
