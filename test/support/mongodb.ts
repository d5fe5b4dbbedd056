import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync } from "node:fs";
import { join } from "node:path";
import { MongoClient } from "mongodb";
import { uniqueName } from "./database";
import { catalogResponder } from "./mongo-catalog";
import { type Responder, startMongoProxy } from "./mongo-proxy";
import { packageRoot } from "./server";

const BINARY = join(
  packageRoot,
  "test/tools/mongodb/node_modules/@jongodb/memory-server-bin-linux-x64-gnu/bin/jongodb",
);

/** jongodb is built for Linux on x64 only. Its tests are skipped elsewhere, except in CI. */
export const lacksMongo = !existsSync(BINARY) && !process.env.CI;

/** An independent server that speaks MongoDB's protocol. */
export async function startJongodb() {
  const child = spawn(BINARY, ["--host=127.0.0.1", "--port=0"], {
    stdio: ["ignore", "pipe", "ignore"],
  });
  const url = await new Promise<string>((resolve, reject) => {
    child.on("error", reject).stdout.on("data", (data) => {
      const found = /mongodb:\/\/\S+/.exec(String(data));
      if (found) resolve(found[0]);
    });
  });
  return {
    url,
    async stop() {
      child.kill("SIGKILL");
      await once(child, "exit");
    },
  };
}

/**
 * A real server to run the suites on instead. Tests make their own databases on it, and drop them.
 */
export const realMongoUrl = process.env.TEST_MONGODB_URL;

interface MongoOptions {
  /** jongodb as it is, without the commands that the proxy adds. */
  bare?: boolean;
  /**
   * Asked before the proxy's own answers. With any, the test runs on jongodb even if there is a
   * real server.
   */
  responders?: Responder[];
  /** The real server to use. */
  realUrl?: string;
}

/** An empty database, with a plain driver as the witness. Call `stop` when done. */
export async function createMongoDatabase({
  bare = false,
  responders = [],
  realUrl = realMongoUrl,
}: MongoOptions = {}) {
  const server = realUrl && !bare && responders.length === 0 ? undefined : await startJongodb();
  const proxy =
    server &&
    (await startMongoProxy(server.url, [...responders, ...(bare ? [] : [catalogResponder()])]));
  const name = uniqueName("test");
  const [, base, query = ""] = /^(.*?\/\/[^/?]*)[^?]*(\?.*)?$/.exec(proxy?.url ?? realUrl);
  const url = `${base}/${name}${query}`;
  const client = await new MongoClient(url).connect();
  return {
    name,
    url,
    /** Undefined on a real server. */
    proxy,
    db: client.db(),
    table: (table: string) => ({ schema: name, table }),
    async stop() {
      if (!server) await client.db().dropDatabase();
      await client.close();
      proxy?.close();
      await server?.stop();
    },
  };
}
