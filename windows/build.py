"""Put the portable zip together from conda-forge's Python for Windows and poolkit's wheel. `.ci/windows` runs this.

It must run on the same version of Python as the zip's, as it compiles the zip's bytecode.
"""

import compileall
import io
import json
import os
import re
import shutil
import subprocess
import sys
import tomllib
import zipfile
from collections.abc import Iterator
from importlib.metadata import Distribution, distribution, distributions
from importlib.resources import files
from pathlib import Path
from py_compile import PycInvalidationMode
from urllib.parse import urlsplit

from poolkit.core import VERSION
from poolkit.registry.portable import MARKER

ROOT = Path(__file__).resolve().parents[1]
MOST_BYTES = 200_000_000
LONGEST_PATH = 160
"""Within the zip. Windows allows 260 letters in all, which leaves 100 for the folder that it is unzipped in."""
_PYTHON = f"python{sys.version_info.major}{sys.version_info.minor}"
_INTERPRETER = ("python.exe", "python3.dll", f"{_PYTHON}.dll", "vcruntime140*.dll", "msvcp140.dll", "vcomp140.dll")
_LIBRARIES = (
    "ffi-*.dll",
    "libbz2.dll",
    "libcrypto-*.dll",
    "libexpat.dll",
    "liblzma.dll",
    "libssl-*.dll",
    "sqlite3.dll",
    "zlib.dll",
)
_NOT_NEEDED = (
    "__pycache__",
    "site-packages",
    "test",
    "ensurepip",
    "idlelib",
    "lib2to3",
    "*tkinter*",
    "turtle*",
    "venv",
)
_INSTALLERS_OWN = ("bin", ".lock", "*.dist-info/direct_url.json", "*.dist-info/uv_*.json")
"""They hold paths of the machine that builds."""
_LICENCE = re.compile(r"licen[cs]e|copying|notice", re.IGNORECASE)
_INDEXES = ("conda.anaconda.org", "files.pythonhosted.org", "pypi.org/simple", "pypi.python.org/simple")


def _remove(path: Path) -> None:
    shutil.rmtree(path) if path.is_dir() else path.unlink()


def copy_python(conda: Path, python: Path) -> set[Path]:
    """A Python that needs nothing on PATH, and looks for modules in its own folder alone. Returns what it took."""
    for folder in ("Lib", "DLLs"):
        shutil.copytree(conda / folder, python / folder, ignore=shutil.ignore_patterns(*_NOT_NEEDED, "_test*.pyd"))
    taken = {file for pattern in _INTERPRETER for file in conda.glob(pattern)}
    taken |= {file for pattern in _LIBRARIES for file in (conda / "Library/bin").glob(pattern)}
    for file in taken:
        shutil.copy(file, python)
    # No "import site": with it, Python would also take the packages that the user has installed for another one.
    (python / f"{_PYTHON}._pth").write_text("Lib\nDLLs\nLib\\site-packages\n", encoding="utf-8")
    (python / MARKER).write_text("This Python belongs to poolkit's portable zip.\n", encoding="utf-8")
    return {file.relative_to(conda) for file in taken}


def install_poolkit(wheel: Path, packages: Path) -> None:
    """With every extra that is for users, and without the libraries' own tests."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    extras = ",".join(project["optional-dependencies"].keys() - {"test", "dev"})
    install = ["-m", "uv", "pip", "install", "-q", "--python-platform=windows", "--link-mode=copy"]
    subprocess.run([sys.executable, *install, "--target", packages, f"{wheel}[{extras}]"], check=True)
    for pattern in (*_INSTALLERS_OWN, "**/tests"):
        for path in sorted(packages.glob(pattern), reverse=True):
            _remove(path)


def write_launcher(file: Path) -> None:
    """poolkit.exe, made as pip makes one. A .cmd file would take the & and | of an argument for its own."""
    script = io.BytesIO()
    with zipfile.ZipFile(script, "w") as archive:
        archive.writestr("__main__.py", "import poolkit.__main__\n")
    launcher = files("distlib").joinpath("t64.exe").read_bytes()
    file.parent.mkdir()
    file.write_bytes(launcher + b"#!<launcher_dir>\\..\\python\\python.exe -I\r\n" + script.getvalue())


def _licence_files(package: Distribution) -> dict[Path, Path]:
    found = (
        file for file in package.files or () if file.parts[0].endswith(".dist-info") and _LICENCE.search(str(file))
    )
    return {Path(*file.parts[1:]): Path(file.locate()) for file in found}


def _licences(conda: Path, taken: set[Path], packages: Path) -> Iterator[tuple[str, dict[Path, Path]]]:
    """Each part's name and version, and its licence files by the names that they get."""
    for record in (json.loads(file.read_bytes()) for file in sorted(conda.glob("conda-meta/*.json"))):
        folder = Path(record["extracted_package_dir"]) / "info/licenses"
        if taken.intersection(map(Path, record["files"])) and record["license"] != "blessing":  # SQLite has none
            texts = {file.relative_to(folder): file for file in folder.rglob("*") if file.is_file()}
            yield f"{record['name']}-{record['version']}", texts
    for package in (*distributions(path=[str(packages)]), distribution("distlib")):
        yield f"{package.name}-{package.version}", _licence_files(package)


def copy_licences(conda: Path, taken: set[Path], packages: Path, folder: Path) -> None:
    for part, texts in _licences(conda, taken, packages):
        if not texts:
            sys.exit(f"{part} brings no licence text, so it cannot be shipped.")
        for name, file in texts.items():
            target = folder / part / Path(*(each for each in name.parts if each != "licenses"))
            target.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(file, target)


def copy_own_files(home: Path) -> None:
    """The scripts to double-click and the notes, with Windows' line ends; and the manual."""
    for file in (ROOT / "windows/files").rglob("*.*"):
        target = home / file.relative_to(ROOT / "windows/files")
        target.parent.mkdir(exist_ok=True)
        target.write_text(file.read_text(encoding="utf-8"), encoding="utf-8", newline="\r\n")
    tracked = subprocess.check_output(["git", "ls-files", "README.md", "docs", "examples"], cwd=ROOT, encoding="utf-8")
    for name in tracked.splitlines():
        (home / "manual" / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(ROOT / name, home / "manual" / name)


def compile_bytecode(python: Path) -> None:
    """A read-only folder cannot keep its own. It is not held against the source, as unzipping shifts a file's time."""
    compileall.compile_dir(
        python / "Lib",
        quiet=2,  # olefile has a file for Python 2, which nothing imports
        workers=0,
        stripdir=python,
        invalidation_mode=PycInvalidationMode.UNCHECKED_HASH,
    )


def faults(home: Path, work: Path) -> Iterator[str]:
    """What must not be shipped: an index's address, a path of this machine, or a path that is too long."""
    configured = (urlsplit(value).netloc for name, value in os.environ.items() if "INDEX" in name)
    barred = [each.encode() for each in (*_INDEXES, *filter(None, configured), f"{work}/", f"{ROOT}/")]
    for file in (each for each in home.rglob("*") if each.is_file()):
        name, content = file.relative_to(home.parent), file.read_bytes()
        yield from (f"{name} holds {text.decode()}" for text in barred if text in content)
        if len(str(name)) > LONGEST_PATH:
            yield f"{name} is too long a path"


def build(conda: Path, wheel: Path, work: Path) -> Path:
    """Returns the zip."""
    home = work / "staged" / f"poolkit-{VERSION}"
    python, packages = home / "python", home / "python/Lib/site-packages"
    taken = copy_python(conda, python)
    install_poolkit(wheel, packages)
    write_launcher(home / "bin/poolkit.exe")
    copy_licences(conda, taken, packages, home / "licences")
    copy_own_files(home)
    compile_bytecode(python)
    if found := "\n".join(faults(home, work)):
        sys.exit(found)
    draft = Path(shutil.make_archive(str(work / "draft"), "zip", home.parent, home.name))
    if (size := draft.stat().st_size) > MOST_BYTES:
        sys.exit(f"The zip has {size:,} bytes, and may have {MOST_BYTES:,}.")
    (ROOT / "dist").mkdir(exist_ok=True)
    return Path(shutil.move(draft, ROOT / f"dist/poolkit-{VERSION}-windows.zip"))


if __name__ == "__main__":
    print(build(*(Path(each).resolve() for each in sys.argv[1:])))
