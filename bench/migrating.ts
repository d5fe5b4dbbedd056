import { runStudio, startStudio } from "../test/support/command";
import { migrationProject, sqlFolder } from "../test/support/migrating";
import { median, report } from "./measure";

export async function benchMigrating(): Promise<void> {
  const history = Array.from({ length: 200 }, (_, index) => [
    index + 1,
    `CREATE TABLE t${index} (id int PRIMARY KEY, name text NOT NULL, at timestamptz)`,
  ]);
  const project = await migrationProject(sqlFolder(Object.fromEntries(history)));
  async function run(line: string, env?: Record<string, string>): Promise<void> {
    const { code, stdout } = await project.runApart(line, env);
    if (code !== 0) throw new Error(stdout);
  }
  await run("migration apply --no-rehearse");
  report("Process start (`studio --version`)", await median(7, () => runStudio(["--version"])));
  report(
    "`migration status`, 200 migrations, with process start",
    await median(7, () => run("migration status")),
  );

  project.write(sqlFolder({ 201: "ALTER TABLE t7 ADD note text; CREATE INDEX ON t7 (name)" }));
  const embedded = { SHADOW_DATABASE_URL: "" };
  const cold = await median(5, () => run("migration plan", embedded));
  report("`migration plan` on those 200, cold: with process and scratch server start", cold, [
    "Under 5 s",
    cold < 5000,
  ]);
  report(
    "The same with `SHADOW_DATABASE_URL`, with process start",
    await median(5, () => run("migration plan")),
  );
  const studio = await startStudio([], { cwd: project.cwd });
  const warm = await median(5, () => studio.api("/databases/default/migrations/review")).finally(
    () => studio.stop(),
  );
  report("The same in a running studio, scratch server warm", warm, ["Under 2 s", warm < 2000]);
}
