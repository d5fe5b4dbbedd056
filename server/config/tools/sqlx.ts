import { join } from "node:path";
import { readToml } from "../simple-formats";
import { checkedUrl } from "./connection";
import { type DatabaseReader, variablesOf } from "./reader";

/** Diesel always reads DATABASE_URL, as the studio does. So does sqlx, unless it is told another. */
export const sqlx: DatabaseReader = {
  id: "sqlx",
  name: "sqlx",
  async read(root, environment) {
    const file = join(root, "sqlx.toml");
    const key = readToml(file).get("common.database-url-var");
    if (!key) return undefined;
    const { get, read } = variablesOf(environment);
    return { url: checkedUrl(get(key), file, key), file, key: "database-url-var", read };
  },
};
