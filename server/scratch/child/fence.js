// Loaded into every Node process that a template's migrations or seed start. It keeps them from the
// project's real databases. It stops mistakes, and is no sandbox.
import net from "node:net";
import { resolve } from "node:path";
import { IS_LOGIN } from "../../migrations/tools/code/child/logins.js";
import { guardSqliteFiles } from "../../migrations/tools/code/child/sqlite-addons.js";

/** @import { Foreign } from "../../migrations/tools/code/child/protocol" */

/** @type {{ url: string, variables: Record<string, string>, hosts: string[], ports: number[], pattern: string }} */
const { url, variables, hosts, ports, pattern } = JSON.parse(process.env.THROWAWAY_FENCE ?? "");

const LOOPBACK = ["localhost", "127.0.0.1", "::1", "[::1]"];
const DATABASE_SOCKET = /\.s\.PGSQL|mysql|mariadb|mongodb/;

/**
 * @param {string} place
 * @returns {Error}
 */
function refusal(place) {
  return new Error(
    `A connection to ${place} was refused. Migrations and seeds may use only the throwaway database, which is in process.env.DATABASE_URL.`,
  );
}

/**
 * A hosted database may also answer over HTTP, at a name beside its own.
 * @param {string} host
 * @returns {boolean}
 */
function isRealHost(host) {
  const domainOf = (/** @type {string} */ name) =>
    name.split(".").length > 3 && !net.isIP(name) ? name.replace(/^[^.]*/, "") : name;
  return !LOOPBACK.includes(host) && hosts.some((real) => domainOf(real) === domainOf(host));
}

/**
 * @param {Foreign[]} args Those of `socket.connect`, which Node may have put in an array already.
 * @returns {{ path?: string, port?: string | number, host: string }}
 */
function addressIn(args) {
  const [first, second] = args.flat();
  const given = Number.isNaN(Number(first)) ? { path: first } : { port: first, host: second };
  const { path, port, host } = typeof first === "object" ? first : given;
  return { path, port, host: typeof host === "string" ? host : "localhost" };
}

/** @returns {void} */
function fenceSockets() {
  const ownPort = url.startsWith("file:") ? undefined : Number(new URL(url).port);
  const { connect } = net.Socket.prototype;
  net.Socket.prototype.connect = /** @this {Foreign} */ function (
    /** @type {Foreign[]} */ ...args
  ) {
    const { path, port, host } = addressIn(args);
    if (Number(port) === ownPort && LOOPBACK.includes(host))
      return Reflect.apply(connect, this, args);
    const place = path ?? `${host}:${port}`;
    if (path ? DATABASE_SOCKET.test(path) : ports.includes(Number(port)) || isRealHost(host)) {
      process.nextTick(() => this.destroy(refusal(place)));
      return Object.assign(this, { connecting: true });
    }
    // Any other address is open, but not for a database's login.
    Reflect.apply(connect, this, args);
    this.write = (/** @type {Foreign[]} */ ...parts) => {
      const [chunk] = parts;
      delete this.write;
      const isLogin = Buffer.isBuffer(chunk) && Object.values(IS_LOGIN).some((is) => is(chunk));
      if (!isLogin) return this.write(...parts);
      this.destroy(refusal(place));
      return false;
    };
    return this;
  };
}

/**
 * Code that loads `.env` over its variables still gets the throwaway database. That also covers
 * native drivers, which open their sockets without Node.
 * @returns {void}
 */
function pinVariables() {
  const isDatabaseUrl = new RegExp(pattern, "i");
  process.env = new Proxy(process.env, {
    set(env, name, value) {
      const pinned = Object.hasOwn(variables, name) ? variables[String(name)] : undefined;
      return Reflect.set(env, name, pinned ?? (isDatabaseUrl.test(String(value)) ? url : value));
    },
  });
}

/** @returns {void} */
function fenceFiles() {
  const pathIn = (/** @type {string} */ text) => resolve(text.replace(/^file:|\?.*/g, ""));
  guardSqliteFiles({
    mayOpen(file) {
      if (pathIn(file) === pathIn(url)) return true;
      throw refusal(file);
    },
  });
}

fenceSockets();
pinVariables();
if (url.startsWith("file:")) fenceFiles();
