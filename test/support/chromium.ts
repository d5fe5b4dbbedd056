import { existsSync } from "node:fs";
import { chromium } from "@playwright/test";
import { findOnPath } from "./executables";

/** The tests need no network, so the browser's own background traffic is switched off. */
export const CHROMIUM_ARGS = [
  "--disable-background-networking",
  "--disable-component-update",
  "--disable-sync",
  "--disable-quic",
  // Without a GPU, Chromium would emulate one, which costs more than drawing in software.
  "--disable-gpu",
];

export async function findChromium() {
  // The headless shell first, since it opens a page in less time than the whole browser.
  const names = [
    "chromium-headless-shell",
    "chromium",
    "chromium-browser",
    "google-chrome",
    "google-chrome-stable",
  ];
  const found = process.env.CHROMIUM_PATH || findOnPath(...names);
  if (found) return found;
  if (existsSync(chromium.executablePath())) return chromium.executablePath();
  if (process.platform !== "linux")
    throw new Error(
      'No Chromium was found. Set CHROMIUM_PATH, or run "npx playwright install chromium".',
    );
  return (await import("@sparticuz/chromium")).default.executablePath();
}
