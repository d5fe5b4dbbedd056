import type { Page } from "@playwright/test";
import { startStudio } from "../test/support/command";
import { createDatabase } from "../test/support/database";
import { launchBrowser } from "./browser";
import { eventsTable } from "./data";
import { middleOf, ms, percentile, report } from "./measure";

const TABLES = Array.from({ length: 21 }, (_, index) => `table_${String(index).padStart(2, "0")}`);

/**
 * Runs in the page. From the press of the mouse's button to the paint of a cell that only the next
 * table has.
 */
const timeNextSwitch = (text: string): string => `window.switched = new Promise((resolve) => {
  let pressedAt;
  addEventListener("pointerdown", (event) => { pressedAt = event.timeStamp; }, { once: true, capture: true });
  const painted = new PerformanceObserver((list) => {
    painted.disconnect();
    resolve(list.getEntries()[0].startTime - pressedAt);
  });
  painted.observe({ type: "element" });
  const added = new MutationObserver(() => {
    const cell = [...document.querySelectorAll("[role=gridcell]")].slice(0, 20).find(({ textContent }) => textContent.startsWith("${text}"));
    if (!cell) return;
    added.disconnect();
    for (const element of [cell, ...cell.querySelectorAll("*")]) element.setAttribute("elementtiming", "first-row");
  });
  added.observe(document.body, { childList: true, subtree: true });
}); undefined`;

async function switchTo(page: Page, table: string): Promise<number> {
  const link = page.getByRole("navigation", { name: "Tables" }).getByText(table);
  const box = await link.boundingBox();
  if (!box) throw new Error(`${table} is not in the list.`);
  await page.evaluate(timeNextSwitch(`${table}-`));
  // The table before has settled. The pointer does not rest on the link first.
  await page.waitForTimeout(500);
  await page.mouse.click(box.x + 10, box.y + 5);
  return page.evaluate<number>("window.switched");
}

export async function benchSwitching(): Promise<void> {
  const { url } = await createDatabase(
    TABLES.map((table) => eventsTable(table, 1000, table)).join(";"),
  );
  const [studio, browser] = await Promise.all([startStudio([url]), launchBrowser()]);
  try {
    const page = await browser.newPage({ viewport: { width: 1440, height: 900 } });
    await page.goto(studio.url.replace("/?", `/db/default/tables/public/${TABLES[0]}?`));
    const taken: number[] = [];
    // Each is opened for the first time.
    for (const table of TABLES.slice(1)) taken.push(await switchTo(page, table));
    report(
      "Switching to another table in an open studio",
      `${ms(middleOf(taken))}; the slowest of ${taken.length} took ${ms(percentile(taken, 0.99))}`,
      ["Under 100 ms", middleOf(taken) < 100],
    );
  } finally {
    await Promise.all([studio.stop(), browser.close()]);
  }
}
