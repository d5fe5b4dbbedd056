import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { existsSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import type { Browser, Cookie } from "@playwright/test";
import { freePort } from "../server/embedded/embedded-server";
import { cleanEnv, startStudio } from "../test/support/command";
import { createProject } from "../test/support/project";
import { firstRow, launchBrowser, newPage } from "./browser";
import { eventsDatabase } from "./data";
import { alternately, ms, report, times } from "./measure";

const RUNS = Number(process.env.BENCH_RUNS ?? 5);
/** Debian's entry point, which turns off Adminer's check for a newer version. */
const ADMINER = "/etc/adminer/conf.php";
const HOW_TO_GET = "apt-get install --no-install-recommends adminer php-cli php-pgsql";

/** A page that shows the table, and the cookies of someone who has signed in. */
interface Site {
  url: string;
  cookies: Cookie[];
}

async function startAdminer(): Promise<{ origin: string; stop(): Promise<unknown> }> {
  const folder = createProject();
  writeFileSync(join(folder, "index.php"), `<?php require "${ADMINER}";`);
  const address = `127.0.0.1:${await freePort()}`;
  // As under a web server, its compiled code is cached and several requests are served at once.
  const settings = ["-d", "opcache.enable_cli=1", "-d", `session.save_path=${folder}`];
  const child = spawn("php", [...settings, "-q", "-S", address], {
    cwd: folder,
    env: cleanEnv({ TMPDIR: folder, PHP_CLI_SERVER_WORKERS: "4" }),
    detached: true,
    stdio: ["ignore", "ignore", "pipe"],
  });
  await new Promise((resolve, reject) =>
    child
      .on("exit", reject)
      .stderr.on("data", (text) => String(text).includes("started") && resolve(text)),
  );
  // Its workers outlive it, unless their whole group is stopped.
  const stop = async (): Promise<unknown> =>
    process.kill(-Number(child.pid)) && once(child, "exit");
  return { origin: `http://${address}`, stop };
}

async function signInToAdminer(browser: Browser, origin: string, database: URL): Promise<Site> {
  const page = await browser.newPage();
  await page.goto(`${origin}/?pgsql=`);
  const fields = {
    server: database.host,
    username: database.username,
    password: decodeURIComponent(database.password),
    db: database.pathname.slice(1),
  };
  for (const [name, value] of Object.entries(fields))
    await page.locator(`[name="auth[${name}]"]`).fill(value);
  await page.getByRole("button", { name: "Login" }).click();
  await page.waitForURL(/ns=public/);
  const site = { url: `${page.url()}&select=events`, cookies: await page.context().cookies() };
  await page.close();
  return site;
}

async function signInToStudio(browser: Browser, link: string): Promise<Site> {
  const page = await browser.newPage();
  await page.request.get(link, { maxRedirects: 0 });
  const cookies = await page.context().cookies();
  await page.close();
  return { url: new URL("/db/default/tables/public/events", link).href, cookies };
}

async function visit(browser: Browser, { url, cookies }: Site): Promise<number> {
  const page = await newPage(browser);
  await page.context().addCookies(cookies);
  const { sinceNavigation } = await firstRow(page, url);
  await page.close();
  return sinceNavigation;
}

export async function benchBesideAdminer(): Promise<void> {
  const work = "Navigation to first visible row, empty cache";
  if (!existsSync(ADMINER) || spawnSync("php", ["--ri", "pgsql"]).status !== 0)
    return report(work, `Not measured. It needs Adminer: \`${HOW_TO_GET}\``);
  // A small table, on which Adminer's count of the rows costs it nothing.
  const { url } = await eventsDatabase(1000);
  const [studio, adminer, browser] = await Promise.all([
    startStudio([url]),
    startAdminer(),
    launchBrowser(),
  ]);
  try {
    const ourSite = await signInToStudio(browser, studio.url);
    const theirSite = await signInToAdminer(browser, adminer.origin, new URL(url));
    const [ours, theirs] = await alternately(
      { runs: RUNS, warmUps: 1 },
      () => visit(browser, ourSite),
      () => visit(browser, theirSite),
    );
    report(work, `${ms(ours)}; Adminer ${ms(theirs)}: ${times(ours / theirs)} its time`, [
      "Faster",
      ours < theirs,
    ]);
  } finally {
    await Promise.all([studio.stop(), adminer.stop(), browser.close()]);
  }
}
