"""The page over a lab folder. Its screens are plain forms, and each calls one method of the lab."""
