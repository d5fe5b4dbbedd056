import { formatCompact } from "../../../../lib/format";
import { type PostgresCheck, percent } from "./check";

/** The server stops writing shortly before an id's age reaches this. */
const LIMIT = 2 ** 31;
const WARN = 0.5;
const FAIL = 0.75;

/** Any database of the server can stop all the others. */
const AGES = `
  SELECT * FROM (
    SELECT c.oid::regclass::text AS name, true AS "isHere",
      greatest(age(c.relfrozenxid), age(t.relfrozenxid), mxid_age(c.relminmxid), mxid_age(t.relminmxid)) AS age
    FROM pg_class c LEFT JOIN pg_class t ON t.oid = c.reltoastrelid
    WHERE c.relkind IN ('r', 'm') AND c.relfrozenxid::text <> '0'
    UNION ALL
    SELECT quote_ident(datname), false, greatest(age(datfrozenxid), mxid_age(datminmxid)) FROM pg_database WHERE datname <> current_database()
  ) ages ORDER BY age DESC LIMIT 20`;

export const wraparound: PostgresCheck = {
  id: "wraparound",
  title: "Transaction-id wraparound",
  group: "maintenance",
  async run(session) {
    const ages = await session.select<{ name: string; isHere: boolean; age: number }>(AGES);
    return {
      summary: `The oldest unfrozen transaction id is ${percent((ages[0]?.age ?? 0) / LIMIT)} of the way to wraparound.`,
      findings: ages
        .filter(({ age }) => age >= WARN * LIMIT)
        .map(({ name, isHere, age }) => ({
          severity: age >= FAIL * LIMIT ? "fail" : "warn",
          object: isHere ? name : `database ${name}`,
          message: `Its oldest id is ${formatCompact(age)} transactions old, ${percent(age / LIMIT)} of the age at which the server stops writing.`,
          fix: `-- First end long transactions and drop stale slots, which hold the vacuum back.\n${isHere ? `VACUUM ${name};` : "-- Then, connected to that database:\nVACUUM;"}`,
        })),
    };
  },
};
