import { expect, test } from "vitest";
import { parametersWithoutPasswords, withoutPasswords } from "./details";

test.each([
  ["ALTER ROLE a PASSWORD 'it''s' LOGIN", "ALTER ROLE a PASSWORD '***' LOGIN"],
  ["ALTER ROLE a password'secret'", "ALTER ROLE a password'***'"],
  ["ALTER ROLE a PASSWORD /* new */ E'se\\'cret'", "ALTER ROLE a PASSWORD /* new */ '***'"],
  ["ALTER ROLE a PASSWORD U&'secret'", "ALTER ROLE a PASSWORD '***'"],
  ["ALTER ROLE a PASSWORD $p$se'cret$p$;", "ALTER ROLE a PASSWORD '***';"],
  ["ALTER ROLE a PASSWORD 'secret", "ALTER ROLE a PASSWORD '***'"],
  [
    `UPDATE u SET "password" = 'secret' WHERE id = 1`,
    `UPDATE u SET "password" = '***' WHERE id = 1`,
  ],
  ["SELECT dblink('postgres://a:secret@h/d')", "SELECT dblink('postgres://a:***@h/d')"],
  ['db.createUser({ user: "a", pwd: "se\\"cret" })', 'db.createUser({ user: "a", pwd: "***" })'],
  [
    "SELECT password FROM u WHERE kind IN ('password', 'key')",
    "SELECT password FROM u WHERE kind IN ('password', 'key')",
  ],
  [
    "DELETE FROM u WHERE note = 'no password' OR a = 'b'",
    "DELETE FROM u WHERE note = 'no password' OR a = 'b'",
  ],
])("%s is recorded as %s", (statement, recorded) =>
  expect(withoutPasswords(statement)).toBe(recorded),
);

test("a parameter that gives a password is masked", () => {
  const parameters = new Map(Object.entries({ p: "secret", id: "1" }));
  expect(
    parametersWithoutPasswords("UPDATE u SET password = :p WHERE id = :id", parameters),
  ).toEqual({
    p: "***",
    id: "1",
  });
});
