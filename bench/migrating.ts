import { runStudio } from "../test/support/command";
import { migrationProject, sqlFolder } from "../test/support/migrating";
import { median, report } from "./measure";

export async function benchMigrating(): Promise<void> {
  const history = Array.from({ length: 200 }, (_, index) => [
    index + 1,
    `CREATE TABLE t${index} (id int PRIMARY KEY, name text NOT NULL, at timestamptz)`,
  ]);
  const project = await migrationProject(sqlFolder(Object.fromEntries(history)));
  async function run(line: string): Promise<void> {
    const { code, stdout } = await project.run(line);
    if (code !== 0) throw new Error(stdout);
  }
  await run("migration apply --no-rehearse");
  report("Process start (`studio --version`)", await median(7, () => runStudio(["--version"])));
  report("`migration status`, 200 migrations, with process start", await median(7, () => run("migration status")));
}
