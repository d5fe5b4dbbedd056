import type { BinaryType, ValueType } from "../../contracts/value-types";
import { Unfit } from "./unfit";

/** What stands before the hex digits of a binary column's values. */
export const hexPrefixOf = (type: ValueType | undefined): string =>
  type?.form === "binary" ? type.hexPrefix : "";

export function readBinary({ hexPrefix, readsOtherText }: BinaryType, text: string): string {
  const isHex = text.startsWith(hexPrefix);
  if (!isHex && readsOtherText) return text;
  const digits = text.slice(hexPrefix.length).replace(/\s+/g, "");
  if (isHex && digits.length % 2 === 0 && !/[^\da-f]/i.test(digits)) return hexPrefix + digits;
  const start = hexPrefix ? `${hexPrefix} and ` : "";
  throw new Unfit("these are not bytes.", `Write bytes as ${start}pairs of hex digits.`);
}
