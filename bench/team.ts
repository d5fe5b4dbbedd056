import { setTimeout as sleep } from "node:timers/promises";
import { createDatabase, type TestDatabase } from "../test/support/database";
import { createTeam, openEvents, type ServedTeam } from "../test/support/team";
import { eventsDatabase } from "./data";
import { megabytesOf, ms, percentile, report } from "./measure";

const PEOPLE = 50;
const ROWS = 100_000;
const WARM_UP_MS = 8000;
const IDLE_MS = 10_000;
const BUSY_MS = 25_000;
/** Each person acts this often, and every fifth time in the console. */
const EVERY_MS = 2000;
const CONSOLE_EVERY = 5;
const API = "/databases/shop";

interface Person {
  index: number;
  replica: ServedTeam;
  login: { cookie: string };
}

interface Timings {
  pages: number[];
  queries: number[];
}

/** The first is the admin, and the others are editors. They alternate between the replicas. */
async function signIn(replicas: [ServedTeam, ServedTeam]): Promise<Person[]> {
  const editors = Array.from({ length: PEOPLE - 1 }, (_, index) => [`person${index}`, "editor"]);
  const logins = Object.values(await replicas[0].people(Object.fromEntries(editors)));
  return logins.map((login, index) => ({ index, login, replica: replicas[index % 2] }));
}

/** Gives the cursor of the next page. */
async function readPage({ replica, login }: Person, cursor: string): Promise<string> {
  const path = `${API}/tables/public/events/rows?limit=100${cursor && `&cursor=${cursor}`}`;
  const { body } = await replica.as(login)(path);
  if (body.rows?.length !== 100) throw new Error(JSON.stringify(body));
  return body.nextCursor;
}

async function runQuery({ index, replica, login }: Person): Promise<void> {
  const sql = `SELECT kind, sum(amount) FROM events WHERE id BETWEEN ${index * 1000} AND ${index * 1000 + 999} GROUP BY 1`;
  const { body } = await replica.as(login)(`${API}/query`, { sql });
  if (body.results?.[0]?.rows?.length !== 7) throw new Error(JSON.stringify(body));
}

/** A request is timed from when it was due, so that a slow answer cannot hide the wait behind it. */
async function work(people: Person[], lastsMs: number): Promise<Timings> {
  const timings: Timings = { pages: [], queries: [] };
  const startedAt = performance.now();
  async function act(person: Person): Promise<void> {
    let cursor = "";
    let dueAt = startedAt + (EVERY_MS * person.index) / PEOPLE;
    for (let turn = person.index; dueAt < startedAt + lastsMs; turn++, dueAt += EVERY_MS) {
      await sleep(Math.max(0, dueAt - performance.now()));
      const usesConsole = turn % CONSOLE_EVERY === 0;
      if (usesConsole) await runQuery(person);
      else cursor = await readPage(person, cursor);
      timings[usesConsole ? "queries" : "pages"].push(performance.now() - dueAt);
    }
  }
  await Promise.all(people.map(act));
  return timings;
}

/** Statements a second on each of the databases, during some work. */
async function ratesDuring<Result>(
  observer: TestDatabase,
  databases: TestDatabase[],
  during: () => Promise<Result>,
): Promise<[rates: string[], result: Result]> {
  const CALLS =
    "SELECT sum(calls) FROM pg_stat_statements JOIN pg_database d ON d.oid = dbid WHERE datname = $1";
  const count = (): Promise<number[]> =>
    Promise.all(databases.map(async ({ name }) => Number(await observer.value(CALLS, [name]))));
  const before = await count();
  const startedAt = performance.now();
  const result = await during();
  const seconds = (performance.now() - startedAt) / 1000;
  const after = await count();
  return [after.map((calls, index) => ((calls - before[index]) / seconds).toFixed(1)), result];
}

function reportTimes(what: string, times: number[]): void {
  const p95 = percentile(times, 0.95);
  report(
    `${PEOPLE} people on two replicas: ${what}, p95 of ${times.length}`,
    `${ms(p95)}; median ${ms(percentile(times, 0.5))}`,
    ["Under 100 ms", p95 < 100],
  );
}

async function measure(replicas: [ServedTeam, ServedTeam], databases: TestDatabase[]) {
  const observer = await createDatabase("CREATE EXTENSION pg_stat_statements");
  const people = await signIn(replicas);
  const streams = await Promise.all(
    people.map(({ replica, login }) => openEvents(replica.origin, login, "shop")),
  );
  try {
    await work(people, WARM_UP_MS);
    const [idle] = await ratesDuring(observer, databases, () => sleep(IDLE_MS));
    for (const stream of streams) stream.text = "";
    const [busy, timings] = await ratesDuring(observer, databases, () => work(people, BUSY_MS));
    if (
      !streams.every(({ status, isOpen, text }) => status === 200 && isOpen && /data:/.test(text))
    )
      throw new Error("An event stream was cut, or fell silent.");

    reportTimes("a 100-row page", timings.pages);
    reportTimes("a console query", timings.queries);
    for (const [index, name] of ["watched", "state"].entries())
      report(
        `Statements a second on the ${name} database`,
        `${idle[index]} with only the streams open; ${busy[index]} at ${(1000 * PEOPLE) / EVERY_MS} requests a second`,
      );
    const megabytes = replicas.map(({ child }) => megabytesOf(child.pid));
    report("Memory of the leader, and of the other replica", `${megabytes.join(" and ")} MB`);
  } finally {
    for (const stream of streams) stream.close();
  }
}

export async function benchTeam(): Promise<void> {
  const watched = await eventsDatabase(ROWS);
  const team = await createTeam("", { config: { databases: { shop: { url: watched.url } } } });
  const replicas: ServedTeam[] = [];
  try {
    // One after the other, so that the first is the leader.
    replicas.push(await team.serve());
    replicas.push(await team.serve());
    await measure(replicas as [ServedTeam, ServedTeam], [watched, team.state]);
  } finally {
    await Promise.all(replicas.map((replica) => replica.stop()));
  }
}
