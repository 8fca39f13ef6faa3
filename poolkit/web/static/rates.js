// The Rates tab: from a table of pools to rates by group, and the pools that a season needs.
