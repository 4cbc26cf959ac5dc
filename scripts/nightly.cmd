@echo off
rem Update a map, compare it with the last one, and add it to a history. For the Task Scheduler.
rem Usage: scripts\nightly.cmd PROJECT FOLDER [options]. The file nightly says more.
setlocal
for %%F in ("%~dp0..") do set "root=%%~fF"
set "interpreter=%root%\.venv\Scripts\python.exe"
if not exist "%interpreter%" set interpreter=python
"%interpreter%" "%root%\scripts\nightly" %*
exit /b %errorlevel%
