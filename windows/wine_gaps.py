"""A pytest plugin for Wine 8, which has no CopyFile2. Without it, shutil copies by hand."""

import _winapi

del _winapi.CopyFile2
