"""Designs of whole columns and rows, for multichannel pipettes."""
