import { expect, onTestFinished, test } from "vitest";
import { changeUrl, createDatabase } from "../../test/support/database";
import { maskedStudio } from "../../test/support/masking";
import { lacksSshd, startSshd } from "../../test/support/sshd";
import { readMask } from "./mask";
import { withCheckedReplicas } from "./replicas";

const masked = ["public.t.pin"];

test.skipIf(lacksSshd)("the restricted login goes through the database's tunnel", async () => {
  const sshd = await startSshd();
  onTestFinished(sshd.stop);
  const { url, createRole } = await createDatabase("CREATE TABLE t (id int, pin text)");
  const maskedUrl = await createRole("GRANT SELECT (id) ON t TO ROLE_NAME");
  const { viewer } = await maskedStudio({ url, maskedUrl, masked, ssh: sshd.ssh }, "public");
  await viewer.page("t");
  const before = sshd.forwarded();
  expect(await viewer.query("SELECT id FROM t")).toMatchObject({ results: [{ rows: [] }] });
  // One connection checks the login, and another runs the query.
  await expect.poll(sshd.forwarded).toBeGreaterThanOrEqual(before + 2);
});

test("a replica on which the login can read a masked column runs nothing", async () => {
  const { url } = await createDatabase("CREATE TABLE t (id int, pin text)");
  const { studio } = await maskedStudio(
    { url, masked, replicaUrls: [changeUrl(url, { search: "application_name=second" })] },
    "public",
  );
  const database = studio.databases.get("db");
  const [replica] = withCheckedReplicas(database, await readMask(database)).readReplicas();
  const prepared = replica.console.prepare({ sql: "TABLE t", parameters: new Map() }, true);
  await expect(prepared).rejects.toThrow("could read masked columns there");
});
