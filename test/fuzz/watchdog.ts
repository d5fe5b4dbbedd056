import { Worker } from "node:worker_threads";

const WATCH = `
const { parentPort, workerData: limitMs } = require("node:worker_threads");
let timer;
parentPort.on("message", (work) => {
  clearTimeout(timer);
  timer = setTimeout(() => {
    require("node:fs").writeSync(2, "It hangs: " + work + "\\n");
    process.kill(process.pid, "SIGKILL");
  }, limitMs);
});`;

/**
 * A parser that loops never lets a timer of its own thread fire. Tell the watchdog of each piece of
 * work: if the next does not come in time, it names the last and ends this process.
 */
export function startWatchdog(limitMs: number): (work: string) => void {
  const worker = new Worker(WATCH, { eval: true, workerData: limitMs });
  worker.unref();
  return (work) => worker.postMessage(work);
}
