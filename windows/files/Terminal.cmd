@echo off
title poolkit terminal
set "PATH=%~dp0bin;%PATH%"
cd /d "%USERPROFILE%"
echo Type: poolkit --help
cmd /k
