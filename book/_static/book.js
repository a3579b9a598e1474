// Search results quote their pages by fetching them, which browsers forbid from file://.
if (location.protocol === "file:") {
  DOCUMENTATION_OPTIONS.SHOW_SEARCH_SUMMARY = false;
}

// On a narrow screen the theme leaves the page's contents open, over the section that was chosen.
document.addEventListener("click", event => {
  event.target.closest("#pst-secondary-sidebar-modal a")?.closest("dialog").close();
});
