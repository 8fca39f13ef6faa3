"""Runs pytest in the zip's Python. The first argument is a folder with the tests' own dependencies."""

import sys

if __name__ == "__main__":
    sys.path.append(sys.argv[1])
    import pytest

    sys.exit(pytest.main(["-p", "wine_gaps", *sys.argv[2:]]))
