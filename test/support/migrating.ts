import { runStudio, spawnStudio } from "./command";
import { createDatabase } from "./database";
import { createProject, type Files, writeFiles } from "./project";

/** A project with a database of its own, driven through the real command. */
export async function migrationProject(files: Files, setupSql = "") {
  const witness = await createDatabase(setupSql);
  const cwd = createProject({ ".env": `DATABASE_URL=${witness.url}`, ...files });
  const run = (line: string, env?: Record<string, string>) => runStudio([...line.split(" "), "--json"], { cwd, env });
  return {
    witness,
    cwd,
    run,
    write: (more: Files) => writeFiles(cwd, more),
    spawn: (line: string, env?: Record<string, string>) => spawnStudio(line.split(" "), { cwd, env }),
    /** "id:state" of each migration. */
    states: async () => (await run("migration status")).json.migrations.map(({ id, state }) => `${id}:${state}`),
    tables: async () =>
      (await witness.rows("SELECT tablename FROM pg_tables WHERE schemaname = 'public' ORDER BY 1")).flat(),
  };
}

export function sqlFolder(migrations: Files): Files {
  return Object.fromEntries(Object.entries(migrations).map(([id, sql]) => [`migrations/${id}.sql`, sql]));
}
