import { expect, test } from "vitest";
import { runStudioHere } from "../test/support/command-here";
import { changeUrl, createDatabase } from "../test/support/database";
import { createProject } from "../test/support/project";

test("it fails until the login that it prints is made and set", async () => {
  const { url, rows } = await createDatabase(
    "CREATE TABLE t (id int, pin text); CREATE VIEW v AS TABLE t",
  );
  function masking(more: object, ...flags: string[]) {
    const databases = { shop: { url, masked: ["public.t.pin"], ...more } };
    const cwd = createProject({ "studio.config.json": JSON.stringify({ databases }) });
    return runStudioHere(["masking", ...flags], { cwd });
  }
  const before = await masking({});
  expect(before.code).toBe(1);
  for (const part of ["masked  public.t: pin", "hidden  public.v", "is a superuser", "CREATE ROLE"])
    expect(before.stdout).toContain(part);

  const { stdout: script } = await masking({}, "--script");
  await rows(script);
  const [, username, password] = /CREATE ROLE "(.*?)" LOGIN PASSWORD '(.*?)'/.exec(script);
  const after = await masking({ maskedUrl: changeUrl(url, { username, password }) });
  expect(after).toMatchObject({ code: 0, stdout: expect.stringContaining("login of maskedUrl") });
});
