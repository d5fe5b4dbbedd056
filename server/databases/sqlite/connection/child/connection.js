import { constants, DatabaseSync } from "@photostructure/sqlite";
import { addFunctions } from "./functions.js";
import { releaseFile } from "./release.js";
import { checkSyntax } from "./syntax.js";
import { decodeText, withTextInHex } from "./text.js";

/** @import { DatabaseSyncInstance, StatementSyncInstance } from "@photostructure/sqlite" */
/** @import { Batch, Guard, OpenRequest, QueryRequest, Request, ResultColumn, Value } from "../protocol" */

/**
 * @typedef {object} Cursor
 * @property {ResultColumn[]} columns
 * @property {StatementSyncInstance} statement Its iterator does not keep it alive.
 * @property {Iterator<Value[]> | undefined} rows
 * @property {boolean} isHex
 * @property {bigint} changesBefore
 */

const BATCH_BYTES = 1_000_000;

/** @type {DatabaseSyncInstance | undefined} */
let database;
/** @type {Cursor | undefined} */
let cursor;
/** @type {string | undefined} */
let encoding;

/** @returns {DatabaseSyncInstance} */
function opened() {
  if (!database) throw new Error("No database is open.");
  return database;
}

/**
 * @param {Guard} guard
 * @param {number} action
 * @param {string | null} subject
 * @param {string | null} argument
 * @returns {boolean}
 */
function allows(guard, action, subject, argument) {
  // VACUUM attaches a temporary database, which has an empty name.
  if (action === constants.SQLITE_ATTACH) return guard.otherFiles || subject === "";
  if (action !== constants.SQLITE_PRAGMA) return true;
  const allowed = argument === null ? guard.barePragmas : guard.pragmasWithArgument;
  return allowed.includes(subject?.toLowerCase() ?? "");
}

/**
 * @param {Guard} guard
 * @returns {null}
 */
function setGuard(guard) {
  opened().setAuthorizer((action, subject, argument) =>
    allows(guard, action, subject, argument) ? constants.SQLITE_OK : constants.SQLITE_DENY,
  );
  return null;
}

/** @returns {void} */
function endCursor() {
  cursor?.rows?.return?.();
  cursor = undefined;
}

/** @returns {Promise<null>} */
async function close() {
  endCursor();
  if (isInTransaction()) database?.exec("ROLLBACK");
  const path = database?.location();
  database?.close();
  database = undefined;
  encoding = undefined;
  await releaseFile(path);
  return null;
}

/**
 * @param {OpenRequest} request
 * @returns {null}
 */
function open({ location, busyTimeoutMs, strictQuotes, guard }) {
  database = new DatabaseSync(location, {
    timeout: busyTimeoutMs,
    readBigInts: true,
    returnArrays: true,
    defensive: guard !== undefined,
    enableForeignKeyConstraints: true,
    enableDoubleQuotedStringLiterals: !strictQuotes,
  });
  // The driver's default in WAL mode can lose a commit to a power cut.
  database.exec("PRAGMA synchronous = FULL");
  addFunctions(database);
  return guard ? setGuard(guard) : null;
}

/** @returns {[changes: bigint, total: bigint, lastRowId: bigint]} */
function readCounters() {
  return opened().prepare("SELECT changes(), total_changes(), last_insert_rowid()").get();
}

/**
 * Undefined for a statement that cannot be a subquery: a pragma, or a write with RETURNING.
 * @param {string} sql
 * @param {number} width
 * @returns {StatementSyncInstance | undefined}
 */
function prepareInHex(sql, width) {
  try {
    return opened().prepare(withTextInHex(sql, width));
  } catch (error) {
    if (/syntax error$/.test(/** @type {Error} */ (error).message)) return undefined;
    throw error;
  }
}

/**
 * @param {Value} value
 * @returns {Value}
 */
function fromHex(value) {
  if (typeof value !== "string") return value;
  encoding ??= String(opened().prepare("PRAGMA encoding").get()[0]);
  return decodeText(value, encoding);
}

/**
 * @param {Value[]} row
 * @returns {number}
 */
function sizeOf(row) {
  let size = 0;
  for (const value of row)
    size += typeof value === "string" || value instanceof Uint8Array ? value.length + 8 : 8;
  return size;
}

/**
 * @param {number} maxRows
 * @returns {Batch}
 */
function fetchRows(maxRows) {
  if (!cursor) throw new Error("No query is running.");
  const { columns, isHex, changesBefore } = cursor;
  const rows = [];
  let size = 0;
  while (cursor.rows && rows.length < maxRows && size < BATCH_BYTES) {
    const { done, value: row } = cursor.rows.next();
    if (done) cursor.rows = undefined;
    else {
      rows.push(isHex ? row.map(fromHex) : row);
      size += sizeOf(row);
    }
  }
  const [changes, total, lastRowId] = readCounters();
  const allChanges = Number(total - changesBefore);
  // A statement that changes no rows leaves the count of an earlier one in place.
  const own = allChanges === 0 ? 0 : Number(changes);
  return { columns, rows, isDone: !cursor.rows, changes: own, allChanges, lastRowId };
}

/**
 * @param {QueryRequest} request
 * @returns {Batch}
 */
function query({ sql, parameters, maxRows, maxValueBytes = Infinity }) {
  endCursor();
  opened().limits.length = maxValueBytes;
  const statement = opened().prepare(sql);
  const columns = statement
    .columns()
    .map(({ name, type, database, table, column }) => ({ name, type, database, table, column }));
  const inHex = columns.length > 0 ? prepareInHex(sql, columns.length) : undefined;
  const [, changesBefore] = readCounters();
  const running = inHex ?? statement;
  if (columns.length === 0) running.run(...parameters);
  const rows = columns.length > 0 ? running.iterate(...parameters) : undefined;
  cursor = { columns, statement: running, rows, isHex: inHex !== undefined, changesBefore };
  return fetchRows(maxRows);
}

/** @returns {boolean} */
export function isInTransaction() {
  return database?.isTransaction ?? false;
}

/**
 * @param {Request} request
 * @returns {unknown}
 */
export function handle(request) {
  switch (request.op) {
    case "open":
      return open(request);
    case "query":
      return query(request);
    case "more":
      return fetchRows(request.maxRows);
    case "exec":
      endCursor();
      opened().exec(request.sql);
      return null;
    case "guard":
      return setGuard(request.guard);
    case "check":
      return checkSyntax(request.statements);
    default:
      return close();
  }
}
