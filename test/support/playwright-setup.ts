import { findChromium } from "./chromium";
import setUpServer from "./global-setup";

export default async function setup() {
  // Once, before the workers: two of them unpacking the fallback browser at the same time would
  // collide.
  process.env.CHROMIUM_PATH = await findChromium();
  return setUpServer();
}
