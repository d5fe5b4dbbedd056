// What the toolbar opens. None of it is needed to show the first rows.

import dynamic from "next/dynamic";

/** With a placeholder of its own, only the popover waits for its code, and not the page around it. */
const loading = (): null => null;

export const FilterForm = dynamic(
  () => import("./filter-form").then((module) => module.FilterForm),
  { loading },
);
export const WhereForm = dynamic(() => import("./where-form").then((module) => module.WhereForm), {
  loading,
});
export const SavedViews = dynamic(
  () => import("./saved-views").then((module) => module.SavedViews),
  { loading },
);
