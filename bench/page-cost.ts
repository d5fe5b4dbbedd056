import { startStudio } from "../test/support/command";
import { connect } from "../test/support/database";
import { eventsDatabase } from "./data";
import { alternately, median, report, times } from "./measure";
import { readPage } from "./paging";

const ROWS = 100_000;
/** Each side takes a turn of this many requests, so that neither is always timed from cold. */
const TURN = 21;

const exactMs = (milliseconds: number): string => `${milliseconds.toFixed(2)} ms`;

export async function benchPageCost(): Promise<void> {
  const { url } = await eventsDatabase(ROWS);
  const studio = await startStudio([url]);
  // It leaves values as text, as the studio does. Parsing them would slow this side.
  const client = await connect(url);
  const turnOf = (work: () => Promise<unknown>) => (): Promise<number> => median(TURN, work, 0);
  const query = turnOf(() => client.query("SELECT * FROM events ORDER BY id LIMIT 100"));
  try {
    const [overHttp, direct] = await alternately(
      { runs: 41, warmUps: 20 },
      turnOf(() => readPage(studio)),
      query,
    );
    report(
      "A 100-row page over HTTP",
      `${exactMs(overHttp)}; through \`pg\` ${exactMs(direct)}: ${times(overHttp / direct)} its time`,
      ["At most 4×", overHttp <= 4 * direct],
    );
  } finally {
    await Promise.all([client.end(), studio.stop()]);
  }
}
