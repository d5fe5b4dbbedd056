import { expect, onTestFinished, test } from "vitest";
import { runStudio } from "../test/support/command";
import { createDatabase } from "../test/support/database";
import { packageRoot } from "../test/support/server";
import { startWebServer } from "../test/support/web";

test.each(["commonjs", "module"])(
  "as %s it loads nothing else, and a stalled studio keeps no process alive",
  async (type) => {
    const { url } = await createDatabase();
    const studio = await startWebServer(() => undefined);
    onTestFinished(studio.close);
    const load = type === "module" ? "await import" : "require";
    const script = `const { instrument } = ${load}("sluice-studio/instrument");
    const { createRequire } = ${load}("node:module");
    console.log(Object.keys(createRequire(process.cwd() + "/").cache).filter((file) => file.includes("node_modules")).length);
    const pool = instrument(new (${load}("pg")).Pool({ connectionString: process.env.URL, allowExitOnIdle: true }));
    pool.query("SELECT pg_sleep(1.5)").then(() => console.log(pool.$metrics.json().counters[0].value));`;
    const { code, stdout, stderr } = await runStudio([], {
      command: [process.execPath, `--input-type=${type}`, "--eval", script],
      cwd: packageRoot,
      env: { URL: url, STUDIO_URL: studio.url, STUDIO_INGEST_TOKEN: "t" },
    });
    expect([code, stdout, stderr]).toEqual([0, "0\n1\n", ""]);
    expect(studio.received[0]).toMatchObject({
      url: "/api/v1/ingest",
      headers: { authorization: "Bearer t" },
    });
  },
);
