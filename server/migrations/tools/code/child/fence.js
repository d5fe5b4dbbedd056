// Keeps the code to the one database that the studio chose. It stops mistakes, and is no sandbox:
// code that sets out to get past it can.
import dgram from "node:dgram";
import net from "node:net";
import { tell } from "./channel.js";

/** @import { ClientSettings, Foreign } from "./protocol" */

/** What follows the length in a PostgreSQL client's first message: a version, or a request. */
const OPENINGS = [196608, 196610, 80877103, 80877104];

/** @type {WeakSet<object>} */
const approved = new WeakSet();

/**
 * @param {string} address
 * @returns {Error}
 */
function refusal(address) {
  tell({ kind: "refused", address });
  return new Error(
    `The studio refused a connection to ${address}. A migration may use only the connection that its tool gives it, or DATABASE_URL.`,
  );
}

/**
 * @param {Foreign[]} args Those of `socket.connect`, which Node may have put in an array already.
 * @returns {string}
 */
function addressIn(args) {
  const [first, second] = args.flat();
  if (typeof first === "object") return first.path ?? `${first.host ?? "localhost"}:${first.port}`;
  if (Number.isNaN(Number(first))) return first;
  return `${typeof second === "string" ? second : "localhost"}:${first}`;
}

/**
 * Lets a socket be used for anything but PostgreSQL, whichever driver opens it.
 * @param {Foreign} socket
 * @param {string} address
 * @returns {void}
 */
function refusePostgresOn(socket, address) {
  socket.write = (/** @type {Foreign[]} */ ...args) => {
    const [chunk] = args;
    delete socket.write;
    const isOpening =
      Buffer.isBuffer(chunk) && chunk.length >= 8 && OPENINGS.includes(chunk.readUInt32BE(4));
    if (!isOpening) return socket.write(...args);
    socket.destroy(refusal(address));
    return false;
  };
}

/**
 * @param {boolean} isScratch
 * @returns {void}
 */
export function fenceSockets(isScratch) {
  const { connect } = net.Socket.prototype;
  net.Socket.prototype.connect = function (/** @type {Foreign[]} */ ...args) {
    if (approved.has(this)) return Reflect.apply(connect, this, args);
    if (isScratch) {
      const error = refusal(addressIn(args));
      process.nextTick(() => this.destroy(error));
      // So that a write waits for the error, as it would for the connection.
      return Object.assign(this, { connecting: true });
    }
    refusePostgresOn(this, addressIn(args));
    return Reflect.apply(connect, this, args);
  };
  if (isScratch)
    dgram.Socket.prototype.bind = () => {
      throw refusal("a UDP socket");
    };

  // libpq opens its sockets without Node.
  const { dlopen } = process;
  process.dlopen = (...args) => {
    if (/libpq/.test(args[1])) throw refusal("a database through pg-native");
    Reflect.apply(dlopen, process, args);
  };
}

/**
 * The database's name counts too, since a scratch database may share the real one's server.
 * @param {Foreign} pg
 * @param {ClientSettings} chosen
 * @returns {void}
 */
export function fenceClients({ Client }, chosen) {
  const { connect } = Client.prototype;
  Client.prototype.connect = function (/** @type {Foreign} */ callback) {
    const { host, port, database } = this;
    if (host === chosen.host && Number(port) === chosen.port && database === chosen.database) {
      approved.add(this.connection.stream);
      return connect.call(this, callback);
    }
    const error = refusal(`${host}:${port}/${database}`);
    return callback ? process.nextTick(callback, error) : Promise.reject(error);
  };
}
