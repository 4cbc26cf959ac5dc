@echo off
rem Set everything up, and map the generated town.
rem Usage: scripts\demo.cmd [DIR] [options of cnossos-grid demo]. DIR is demo in the checkout by default.
setlocal
for %%F in ("%~dp0..") do set "root=%%~fF"
call "%root%\scripts\environment.cmd"
if %errorlevel% neq 0 exit /b 1

set "first=%~1-"
if "%first:~0,1%"=="-" goto in_checkout
"%root%\.venv\Scripts\python.exe" -P -m cnossos_grid demo %*
exit /b %errorlevel%

:in_checkout
"%root%\.venv\Scripts\python.exe" -P -m cnossos_grid demo "%root%\demo" %*
exit /b %errorlevel%
