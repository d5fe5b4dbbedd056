import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync } from "node:fs";
import { join } from "node:path";
import { packageRoot } from "./server";

const BINARY = join(
  packageRoot,
  "test/tools/mongodb/node_modules/@jongodb/memory-server-bin-linux-x64-gnu/bin/jongodb",
);

/** jongodb is built for Linux on x64 only. Its tests are skipped elsewhere, except in CI. */
export const lacksMongo = !existsSync(BINARY) && !process.env.CI;

/** An independent server that speaks MongoDB's protocol. */
export async function startJongodb() {
  const child = spawn(BINARY, ["--host=127.0.0.1", "--port=0"], { stdio: ["ignore", "pipe", "ignore"] });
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
