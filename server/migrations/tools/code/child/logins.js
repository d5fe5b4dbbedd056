/** What follows the length in a PostgreSQL client's first message: a version, or a request. */
const OPENINGS = [196608, 196610, 80877103, 80877104];

/**
 * By dialect, whether a socket's first message is a client's login.
 * @type {Record<string, (message: Buffer) => boolean>}
 */
export const IS_LOGIN = {
  postgresql: (message) => message.length >= 8 && OPENINGS.includes(message.readUInt32BE(4)),
  // The second packet of the exchange, with the filler that follows its character set.
  mysql: (message) =>
    message.length >= 36 && message[3] === 1 && message.subarray(13, 32).every((byte) => !byte),
  // A whole message, in the older form or the present one.
  mongodb: (message) =>
    message.length >= 16 &&
    message.readInt32LE(0) === message.length &&
    [2004, 2013].includes(message.readInt32LE(12)),
};
