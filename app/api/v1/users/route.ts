import { jsonRoute } from "@/server/http/json-route";
import { addPerson, listPeople } from "@/server/operations/team";

export const GET = jsonRoute(listPeople);
export const POST = jsonRoute(addPerson);
