import { findChromium } from "./chromium";
import { startSharedServer } from "./server";

export default async function setup() {
  // Once, before the workers: two of them unpacking the fallback browser at the same time would collide.
  process.env.CHROMIUM_PATH = await findChromium();
  return startSharedServer();
}
