import { redirect } from "next/navigation";
import { databasePath } from "@/lib/paths";

export default async function DatabasePage({
  params,
}: {
  params: Promise<{ database: string }>;
}): Promise<never> {
  redirect(databasePath((await params).database, "tables"));
}
