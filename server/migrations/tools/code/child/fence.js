// Keeps the code to the one database that the studio chose. It stops mistakes, and is no sandbox:
// code that sets out to get past it can.
import dgram from "node:dgram";
import net from "node:net";
import { basename } from "node:path";
import { tell } from "./channel.js";
import { IS_LOGIN } from "./logins.js";
import { guardSqliteFiles } from "./sqlite-addons.js";

/** @import { Foreign } from "./protocol" */

/** @type {WeakSet<object>} */
const approved = new WeakSet();
let isOpeningChosen = false;
/** How many of the project's modules are being loaded. */
let loads = 0;

/**
 * @param {object} socket
 * @returns {void}
 */
export function approve(socket) {
  approved.add(socket);
}

/**
 * Lets a driver open its socket or file, which it must do before `open` returns.
 * @template T
 * @param {() => T} open
 * @returns {T}
 */
export function openingChosen(open) {
  isOpeningChosen = true;
  try {
    return open();
  } finally {
    isOpeningChosen = false;
  }
}

/**
 * @template T
 * @param {() => Promise<T>} load
 * @returns {Promise<T>}
 */
export function whileLoading(load) {
  loads++;
  return load().finally(() => loads--);
}

/**
 * @param {string} address
 * @returns {Error}
 */
export function refusal(address) {
  tell({ kind: "refused", address });
  return new Error(
    `The studio refused a connection to ${address}. A migration may use only the connection that its tool gives it.`,
  );
}

/**
 * @param {Foreign[]} args Those of `socket.connect`, which Node may have put in an array already.
 * @returns {string}
 */
export function addressIn(args) {
  const [first, second] = args.flat();
  if (typeof first === "object") return first.path ?? `${first.host ?? "localhost"}:${first.port}`;
  if (Number.isNaN(Number(first))) return first;
  return `${typeof second === "string" ? second : "localhost"}:${first}`;
}

/**
 * Lets a socket be used for anything but a database of the chosen kind, whichever driver opens it.
 * @param {Foreign} socket
 * @param {string} address
 * @param {string} dialect
 * @returns {void}
 */
function refuseLoginOn(socket, address, dialect) {
  socket.write = (/** @type {Foreign[]} */ ...args) => {
    const [chunk] = args;
    delete socket.write;
    if (!Buffer.isBuffer(chunk) || !IS_LOGIN[dialect]?.(chunk)) return socket.write(...args);
    socket.destroy(refusal(address));
    return false;
  };
}

/**
 * @param {{ isScratch: boolean, dialect: string }} job
 * @returns {void}
 */
export function fenceSockets({ isScratch, dialect }) {
  const { connect } = net.Socket.prototype;
  net.Socket.prototype.connect = function (/** @type {Foreign[]} */ ...args) {
    if (isOpeningChosen || approved.has(this)) return Reflect.apply(connect, this, args);
    if (isScratch) {
      const error = refusal(addressIn(args));
      process.nextTick(() => this.destroy(error));
      // So that a write waits for the error, as it would for the connection.
      return Object.assign(this, { connecting: true });
    }
    // Connecting puts a socket's own `write` back, so it is replaced afterwards.
    Reflect.apply(connect, this, args);
    refuseLoginOn(this, addressIn(args), dialect);
    return this;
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
 * A module may open its application's database as it loads, and never use it. So that gets an
 * empty stand-in, and only a migration that is running is refused.
 * @param {boolean} isScratch
 * @returns {void}
 */
export function fenceFiles(isScratch) {
  guardSqliteFiles({
    mayOpen(file) {
      if (!isOpeningChosen && loads === 0) throw refusal(file);
      return isOpeningChosen;
    },
    onUnknownAddon(path) {
      if (isScratch) throw refusal(`a database through ${basename(path)}`);
    },
  });
}
