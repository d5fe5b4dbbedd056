// Builds the library's own package, before `npm pack -w instrument`.
import { buildLibrary } from "./bundle.js";

await buildLibrary("instrument/dist");
