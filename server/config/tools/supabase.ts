import { existsSync } from "node:fs";
import { join } from "node:path";
import { withEnvFiles } from "../env-files";
import { readToml } from "../simple-formats";
import { urlOf } from "./connection";
import { type DatabaseReader, noDatabaseError, variablesOf } from "./reader";

const DEFAULT_PORT = "54322";

/** The database of `supabase start`. A linked, hosted project is never opened. */
export const supabase: DatabaseReader = {
  id: "supabase",
  name: "Supabase",
  isLocalStack: true,
  async read(root, environment) {
    const file = join(root, "supabase/config.toml");
    if (!existsSync(file)) return undefined;
    const { get, read } = variablesOf(withEnvFiles(environment, [join(root, "supabase/.env")]));
    const values = readToml(file);
    if (values.has("db")) throw noDatabaseError(file, "The studio reads db only as a [db] table.");
    const setting = (name: string, fallback: string): string => {
      const written = get(`SUPABASE_DB_${name.toUpperCase()}`) ?? values.get(`db.${name}`);
      const variable = /^env\((\w+)\)$/.exec(written ?? "")?.[1];
      const value = variable ? get(variable) : (written ?? fallback);
      if (value) return value;
      throw noDatabaseError(file, `db.${name} is empty, or its variable is not set.`);
    };
    const connection = {
      host: "127.0.0.1",
      port: setting("port", DEFAULT_PORT).replaceAll("_", ""),
      user: "postgres",
      password: setting("password", "postgres"),
      database: "postgres",
    };
    return { url: urlOf(connection, file, "db"), file, key: "db.port", read };
  },
};
