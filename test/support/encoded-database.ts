import { changeUrl, query, uniqueName } from "./database";

/** The URL of a new database in another encoding than UTF8. */
export async function createEncoded(encoding: string, sql: string) {
  const server = process.env.SLUICE_TEST_SERVER;
  const name = uniqueName("test");
  await query(
    server,
    `CREATE DATABASE ${name} TEMPLATE template0 ENCODING '${encoding}' LOCALE 'C' LOCALE_PROVIDER libc`,
  );
  const url = changeUrl(server, { pathname: name });
  await query(url, sql);
  return url;
}
