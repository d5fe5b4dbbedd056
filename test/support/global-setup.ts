export { startSharedServer as default } from "./server";
