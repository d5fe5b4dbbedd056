// Is loaded into a migration tool's process, and sends its connections to the database through the
// studio's SSH tunnel. The tool keeps the real host's name, which its TLS checks.

const { syncBuiltinESMExports } = require("node:module");
const net = require("node:net");
const tls = require("node:tls");

/** By "host:port", the local socket that leads there. */
const routes = new Map(Object.entries(JSON.parse(process.env.SLUICE_TUNNEL_ROUTES ?? "{}")));

/**
 * @param {any[]} args Those of `connect`, which Node may have put in an array already.
 * @returns {{ host: string, path: string | undefined }}
 */
function routeFor(args) {
  const [first, second] = args.flat();
  const named = typeof second === "string" ? second : undefined;
  const { host, port } = typeof first === "object" ? first : { host: named, port: first };
  const name = String(host ?? "localhost");
  return { host: name, path: routes.get(`${name.toLowerCase()}:${port}`) };
}

const { connect } = net.Socket.prototype;
net.Socket.prototype.connect = function (/** @type {any[]} */ ...args) {
  const { host, path } = routeFor(args);
  if (!path) return Reflect.apply(connect, this, args);
  // TLS falls back on this field for the name to check.
  Object.assign(this, { _host: host });
  const listeners = args.flat().filter((arg) => typeof arg === "function");
  return Reflect.apply(connect, this, [{ path }, ...listeners]);
};

// A TLS socket that connects by itself is bound to TCP, so it is given a plain one to wrap.
const connectTls = tls.connect;
tls.connect = (/** @type {any[]} */ ...args) => {
  const [options, ...rest] = args;
  if (typeof options !== "object" || options.socket || !routeFor(args).path)
    return Reflect.apply(connectTls, tls, args);
  const socket = net.connect({ host: options.host, port: options.port });
  return Reflect.apply(connectTls, tls, [{ ...options, socket }, ...rest]);
};
syncBuiltinESMExports();
