// Search results quote their pages by fetching them, which browsers forbid from file://.
if (location.protocol === "file:") {
  DOCUMENTATION_OPTIONS.SHOW_SEARCH_SUMMARY = false;
}
