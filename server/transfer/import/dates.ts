export { hasShortYear, readDate } from "../../../lib/values/dates";
