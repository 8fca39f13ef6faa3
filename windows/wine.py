"""A Windows user's account under Wine. What Wine 8 lacks is made up for here, and never in the zip."""

import os
import shutil
import subprocess
from contextlib import contextmanager

_NOBODY = {"user": 65534, "group": 65534, "extra_groups": []}
_AS_USER = _NOBODY if os.geteuid() == 0 else {}
"""No folder is read-only to root."""
_FORWARDER = "LIBRARY bcryptprimitives.dll\nEXPORTS\nProcessPrng = advapi32.SystemFunction036\n"
"""Rust's standard library, and so python-calamine, asks for this DLL."""


def windows_path(path):
    return "Z:" + str(path).replace("/", "\\")


def open_folder(path):
    """A new folder that the Windows user can write to."""
    path.mkdir(parents=True)
    path.chmod(0o777)
    return path


class Wine:
    """`opened` gets a line for each address that a program opens in the browser."""

    def __init__(self, folder, conda):
        self.home = open_folder(folder / "home")
        self.prefix, self.opened = self.home / "prefix", self.home / "opened.txt"
        browser = self.home / "xdg-open"
        browser.write_text(f'#!/bin/sh\necho "$1" >> "{self.opened}"\n', encoding="utf-8")
        browser.chmod(0o755)
        self.environment = {
            "PATH": f"{self.home}:{os.defpath}",
            "HOME": str(self.home),
            "LANG": "C.UTF-8",
            "WINEPREFIX": str(self.prefix),
            "WINEDEBUG": "-all",
            "WINEDLLOVERRIDES": "ucrtbase=n,b;wbemprox=;winedbg.exe=d;mscoree=;mshtml=",
        }
        self.prefix.mkdir()
        if _AS_USER:
            os.chown(self.prefix, _NOBODY["user"], _NOBODY["group"])
        # Kept up, as else each program would start Wine's services, and hand them its pipes.
        self._quietly("wineserver", "-p")
        self._quietly("wine", "winecfg", "-v", "win10")
        (self.user,) = (each for each in self.prefix.glob("drive_c/users/*") if each.name != "Public")
        system = self.prefix / "drive_c/windows/system32"
        shutil.copyfile(conda / "ucrtbase.dll", system / "ucrtbase.dll")
        (self.home / "forward.def").write_text(_FORWARDER, encoding="utf-8")
        link = ["x86_64-w64-mingw32-ld", "--shared", "-e", "0", "-o", system / "bcryptprimitives.dll", "forward.def"]
        subprocess.run(link, cwd=self.home, check=True)

    def _quietly(self, *command):
        streams = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL)
        subprocess.run(command, cwd=self.home, env=self.environment, check=True, **streams, **_AS_USER)

    def close(self):
        self._quietly("wineserver", "-k")

    def _start(self, command, cwd, variables):
        """With pipes: Python does not start on Wine's handles for files."""
        return subprocess.Popen(
            ["wine", *map(str, command)],
            cwd=cwd,
            env=self.environment | variables,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
            errors="replace",
            **_AS_USER,
        )

    def run(self, *command, cwd, code=0, typed="", seconds=600, **variables):
        """What a program prints, once it has ended with this code."""
        process = self._start(command, cwd, variables)
        try:
            output, _ = process.communicate(typed, seconds)
        finally:
            process.kill()
        assert process.returncode == code, output
        return output

    @contextmanager
    def running(self, *command, cwd):
        """A program that is left running. Afterwards, every Python is ended as by closing its window."""
        with self._start(command, cwd, {}) as process:
            try:
                yield process
            finally:
                self._start(["taskkill", "/f", "/im", "python.exe"], cwd, {}).communicate()
                process.kill()
