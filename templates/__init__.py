"""Files that users start from: blank sheets, the plugin starter and the report page."""
