// Shows the studio every query that the project's node-postgres is about to send.
import { askToSend, tell } from "./channel.js";

/** @import { BoundValue } from "../../../../../contracts/code-migrations" */
/** @import { Foreign } from "./protocol" */

/** @type {WeakMap<object, { number: number, turn: Promise<unknown> }>} */
const connections = new WeakMap();
let lastNumber = 0;

/**
 * @param {string | Buffer | null} value
 * @returns {BoundValue}
 */
function toBoundValue(value) {
  return Buffer.isBuffer(value) ? { hex: value.toString("hex") } : value;
}

/**
 * @param {(config: Foreign) => Promise<Foreign>} send
 * @param {Foreign} config
 * @returns {Promise<Foreign>}
 */
async function sendWithoutLockTimeout(send, config) {
  const { rows } = await send({ text: "SHOW lock_timeout", rowMode: "array" });
  await send("SET lock_timeout = 0");
  const result = await send(config);
  await send({ text: "SELECT set_config('lock_timeout', $1, false)", values: rows[0] });
  return result;
}

/**
 * @param {Foreign} pg
 * @param {(value: unknown) => string | Buffer | null} prepareValue How that copy writes a value.
 * @returns {void}
 */
export function watchQueries({ Client }, prepareValue) {
  const { query } = Client.prototype;

  /**
   * @param {Foreign} client
   * @param {number} connection
   * @param {Foreign} config A query's settings, or an object that sends itself, such as a cursor.
   * @returns {Promise<Foreign>}
   */
  async function sendWhenAllowed(client, connection, config) {
    const { text = "", values } = config.cursor ?? config;
    const bound = (values ?? []).map((/** @type {unknown} */ value) => prepareValue(value));
    const order = await askToSend({ connection, text, values: bound.map(toBoundValue) });
    const send = (/** @type {Foreign} */ what) => query.call(client, what);
    try {
      if (order.text !== undefined && config.submit)
        throw new Error("This statement is not run on a scratch database.");
      const allowed = order.text === undefined ? config : order.text;
      const sending = order.withoutLockTimeout
        ? sendWithoutLockTimeout(send, allowed)
        : send(allowed);
      const result = await sending;
      tell({ kind: "answered", id: order.id, hasFailed: false });
      return result;
    } catch (error) {
      tell({ kind: "answered", id: order.id, hasFailed: true });
      throw error;
    }
  }

  /**
   * A connection's queries keep their order, though each waits for the studio.
   * @param {Foreign} client
   * @param {Foreign} config
   * @returns {Promise<Foreign>}
   */
  function enqueue(client, config) {
    const state = connections.get(client) ?? { number: ++lastNumber, turn: Promise.resolve() };
    const result = state.turn.then(() => sendWhenAllowed(client, state.number, config));
    connections.set(client, { ...state, turn: result.catch(() => undefined) });
    return result;
  }

  Client.prototype.query = function (/** @type {Foreign[]} */ ...args) {
    const [given, second] = args;
    const callback = args.find((arg) => typeof arg === "function") ?? given.callback;
    if (typeof given.submit === "function") {
      if (callback) given.callback = callback;
      enqueue(this, given).catch((error) => given.handleError(error, this.connection));
      return given;
    }
    const config =
      typeof given === "string"
        ? { text: given }
        : { ...given, text: given.text, values: given.values, callback: undefined };
    if (Array.isArray(second)) config.values = second;
    const result = enqueue(this, config);
    if (!callback) return result;
    result.then((answer) => callback(null, answer), callback);
    return undefined;
  };
}
