@echo off
title poolkit
if not exist "%~dp0python\python.exe" (
  echo Unzip first: right-click the zip, and choose "Extract All". Then start poolkit from the new folder.
  pause
  exit /b 1
)
echo Starting poolkit. Its page will open in your browser.
"%~dp0python\python.exe" -I -m poolkit.cli.double_click %*
if errorlevel 1 pause
