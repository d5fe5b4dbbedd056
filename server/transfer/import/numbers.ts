export { readNumber } from "../../../lib/values/numbers";
