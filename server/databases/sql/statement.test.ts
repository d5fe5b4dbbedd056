import { expect, test } from "vitest";
import { buildStatement } from "./statement";

const positional = { placeholder: () => "?" };

test("parameters follow the text, whatever the order and number of their uses", () => {
  const write = (bind) => {
    const last = bind("z");
    const twice = bind(null);
    bind("unused");
    return `${twice} ${bind("\u00000\u0000")} ${twice} ${last}`;
  };
  const parameters = [null, "\u00000\u0000", null, "z"];
  expect(buildStatement(positional, write)).toEqual({ sql: "? ? ? ?", parameters });
  expect(buildStatement({ placeholder: (position) => `$${position}` }, write)).toEqual({
    sql: "$1 $2 $3 $4",
    parameters,
  });
});

test.each(["a\0b", "a\0", "\0\0"])("a NUL in the text %j is not taken for a parameter", (name) => {
  expect(() => buildStatement(positional, (bind) => `${bind("1")} = ${name}`)).toThrow("NUL");
});
