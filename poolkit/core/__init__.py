"""Plain frozen data, the plugin interfaces and the errors. No input or output."""

VERSION = "1.2.0.dev0"
