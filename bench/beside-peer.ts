import { spawn } from "node:child_process";
import { once } from "node:events";
import { join } from "node:path";
import type { Browser } from "@playwright/test";
import { freePort } from "../server/embedded/embedded-server";
import { cleanEnv, startStudio } from "../test/support/command";
import { createProject } from "../test/support/project";
import { firstRow, launchBrowser, newPage, scriptBytes } from "./browser";
import { eventsDatabase, MANY_ROWS } from "./data";
import { middleOf, ms, report, times } from "./measure";

interface Running {
  /** The address of the page that shows the table. */
  url: string;
  stop(): Promise<unknown>;
}

const RUNS = 5;
const PEER = join(import.meta.dirname, "peer/node_modules/prisma/build/index.js");

/** Each resolves once the command has printed its address. */
const STARTERS: Record<"ours" | "peer", (databaseUrl: string) => Promise<Running>> = {
  async ours(databaseUrl) {
    const { url, stop } = await startStudio([databaseUrl]);
    return { url: url.replace("/?", "/db/default/tables/public/events?"), stop };
  },
  async peer(databaseUrl) {
    const port = await freePort();
    const args = [
      PEER,
      "studio",
      "--url",
      databaseUrl,
      "--browser",
      "none",
      "--port",
      String(port),
    ];
    const child = spawn(process.execPath, args, {
      cwd: createProject(),
      env: cleanEnv({ CHECKPOINT_DISABLE: "1" }),
      stdio: ["ignore", "pipe", "inherit"],
    });
    await new Promise((resolve, reject) =>
      child
        .on("exit", reject)
        .stdout.on("data", (text) => String(text).includes("running at") && resolve(text)),
    );
    return {
      url: `http://127.0.0.1:${port}/`,
      stop: async () => child.kill() && once(child, "exit"),
    };
  },
};

type Both = Record<keyof typeof STARTERS, number>;

/** Measures the two alternately, so that a change in the machine's load affects both. */
async function medians(measure: (who: keyof Both) => Promise<number>): Promise<Both> {
  const taken = { ours: [] as number[], peer: [] as number[] };
  for (let run = 0; run < RUNS; run++)
    for (const who of ["ours", "peer"] as const) taken[who].push(await measure(who));
  return { ours: middleOf(taken.ours), peer: middleOf(taken.peer) };
}

function compare(work: string, { ours, peer }: Both, target: string, ratio: number): void {
  report(work, `${ms(ours)}; Prisma Studio ${ms(peer)}: ${times(peer / ours)} faster`, [
    target,
    peer / ours >= ratio,
  ]);
}

async function navigations(browser: Browser, rows: number, ratio: number): Promise<Both> {
  const { url } = await eventsDatabase(rows);
  const running = { ours: await STARTERS.ours(url), peer: await STARTERS.peer(url) };
  const bytes = { ours: 0, peer: 0 };
  async function visit(who: keyof Both): Promise<number> {
    const page = await newPage(browser);
    const { sinceNavigation } = await firstRow(page, running[who].url);
    bytes[who] ||= await scriptBytes(page);
    await page.close();
    return sinceNavigation;
  }
  // A first visit each, which reads the table into the server's cache.
  for (const who of ["ours", "peer"] as const) await visit(who);
  compare(
    `Navigation to first visible row, ${rows.toLocaleString("en")} rows`,
    await medians(visit),
    `${ratio}× faster`,
    ratio,
  );
  await Promise.all([running.ours.stop(), running.peer.stop()]);
  return bytes;
}

export async function benchBesidePeer(): Promise<void> {
  const browser = await launchBrowser();
  await navigations(browser, MANY_ROWS, 10);
  const { ours, peer } = await navigations(browser, 1000, 3);
  const { url } = await eventsDatabase(1000);
  const starts = await medians(async (who) => {
    const page = await newPage(browser);
    const startedAt = Date.now();
    const running = await STARTERS[who](url);
    const { at } = await firstRow(page, running.url);
    await page.close();
    await running.stop();
    return at - startedAt;
  });
  compare("Command start to first visible row, 1,000 rows", starts, "Faster", 1);
  const kilobytes = (bytes: number): string =>
    `${Math.round(bytes / 1000).toLocaleString("en")} kB`;
  report(
    "JavaScript loaded by the table page",
    `${kilobytes(ours)}; Prisma Studio ${kilobytes(peer)}`,
    ["Under a quarter", ours < peer / 4],
  );
  await browser.close();
}
