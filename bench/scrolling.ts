import { startStudio } from "../test/support/command";
import { createDatabase } from "../test/support/database";
import { launchBrowser } from "./browser";
import { ms, percentile, report } from "./measure";

const ROWS = 100_000;
const COLUMNS = 100;
const FRAMES = 600;

/** Runs in the page. It loads every row, as holding End would. */
async function loadAll(grid: HTMLElement): Promise<void> {
  while (grid.ariaRowCount === "-1") {
    grid.scrollTop = grid.scrollHeight;
    await new Promise(requestAnimationFrame);
  }
}

/** Runs in the page. Scrolls quickly down and sideways, with a long jump every 60 frames. */
async function scroll(
  grid: HTMLElement,
  frames: number,
): Promise<{ longTasks: number[]; frames: number[] }> {
  const longTasks: number[] = [];
  const gaps: number[] = [];
  new PerformanceObserver((list) =>
    longTasks.push(...list.getEntries().map(({ duration }) => duration)),
  ).observe({
    type: "longtask",
  });
  for (let frame = 0, last = performance.now(); frame < frames; frame++) {
    if (frame % 60 === 0) grid.scrollTop = (grid.scrollHeight * ((frame * 7) % frames)) / frames;
    else if (frame % 60 < 40) grid.scrollTop += 120;
    else grid.scrollLeft = (grid.scrollLeft + 120) % (grid.scrollWidth - grid.clientWidth);
    await new Promise(requestAnimationFrame);
    gaps.push(performance.now() - last);
    last = performance.now();
  }
  await new Promise((resolve) => setTimeout(resolve, 200));
  return { longTasks, frames: gaps };
}

export async function benchScrolling(): Promise<void> {
  const columns = Array.from({ length: COLUMNS - 1 }, (_, index) =>
    index % 2 ? `n * ${index} AS c${index}` : `'text ' || n + ${index} AS c${index}`,
  );
  const { url } = await createDatabase(
    `CREATE UNLOGGED TABLE wide AS SELECT n AS id, ${columns.join(", ")} FROM generate_series(1, ${ROWS}) n; ALTER TABLE wide ADD PRIMARY KEY (id); ANALYZE wide`,
  );
  const studio = await startStudio([url]);
  const browser = await launchBrowser();
  const page = await browser.newPage({ viewport: { width: 1440, height: 900 } });
  await page.goto(studio.url.replace("/?", "/db/default/tables/public/wide?"));
  // By CSS: finding an element by its role would turn on the browser's accessibility work.
  const grid = page.locator("[role=grid]");
  await grid.evaluate(loadAll);
  await page.waitForTimeout(3000);
  const { longTasks, frames } = await grid.evaluate(scroll, FRAMES);
  const tasks = longTasks.length
    ? `${longTasks.length} tasks over 50 ms, the longest ${ms(Math.max(...longTasks))}`
    : "No task over 50 ms";
  report(
    `Scrolling ${ROWS.toLocaleString("en")} loaded rows of ${COLUMNS} columns, ${FRAMES} frames`,
    `${tasks}; median frame ${ms(percentile(frames, 0.5))}`,
    ["None", longTasks.length === 0],
  );
  await browser.close();
  await studio.stop();
}
