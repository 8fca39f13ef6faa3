"""`plan`: several designs side by side, and which to take."""
