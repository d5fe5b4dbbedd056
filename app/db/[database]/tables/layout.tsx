export { TablesLayout as default } from "@/components/tables/tables-layout";
