import { type Browser, chromium, type Page } from "@playwright/test";
import { CHROMIUM_ARGS, findChromium } from "../test/support/chromium";

/**
 * No name resolves, so Prisma Studio's page cannot reach outside. Intercepting requests would slow
 * both.
 */
const OFFLINE = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1";

/** Runs in the page of either studio, and marks the time at which the first cell is shown. */
const MARK_FIRST_ROW = `requestAnimationFrame(function look() {
  const cell = [...document.querySelectorAll("td, [role=gridcell]")].slice(0, 20).find(({ textContent }) => textContent.startsWith("kind-"));
  if (!cell?.offsetHeight) return requestAnimationFrame(look);
  for (const element of [cell, ...cell.querySelectorAll("*")]) element.setAttribute("elementtiming", "first-row");
  new PerformanceObserver((list) => performance.mark("first-row", { startTime: list.getEntries()[0].startTime })).observe({ type: "element" });
})`;

export const launchBrowser = async (): Promise<Browser> =>
  chromium.launch({ executablePath: await findChromium(), args: [...CHROMIUM_ARGS, OFFLINE] });

/** A page with an empty cache. */
export async function newPage(browser: Browser): Promise<Page> {
  const page = await browser.newPage({ viewport: { width: 1440, height: 900 } });
  await page.addInitScript(MARK_FIRST_ROW);
  // Starting the context takes both cores for a second, which is no part of a navigation.
  await page.waitForTimeout(2000);
  return page;
}

/** When the first row appeared, both relative to the navigation and as a clock time. */
export async function firstRow(
  page: Page,
  url: string,
): Promise<{ sinceNavigation: number; at: number }> {
  await page.goto(url, { waitUntil: "commit" });
  const painted = await page.waitForFunction(
    () => {
      const [mark] = performance.getEntriesByName("first-row");
      return (
        mark && { sinceNavigation: mark.startTime, at: performance.timeOrigin + mark.startTime }
      );
    },
    undefined,
    { polling: 250, timeout: 120_000 },
  );
  return (await painted.jsonValue()) as { sinceNavigation: number; at: number };
}

/** The uncompressed size of the page's scripts, once it has settled. */
export async function scriptBytes(page: Page): Promise<number> {
  await page.waitForTimeout(2000);
  return page.evaluate(() =>
    (performance.getEntriesByType("resource") as PerformanceResourceTiming[])
      .filter(({ name }) => /\.js(\?|$)/.test(name))
      .reduce((sum, { decodedBodySize }) => sum + decodedBodySize, 0),
  );
}
