@echo off
rem Set everything up, and run the tests.
rem Usage: scripts\test.cmd [arguments of pytest, with paths from the top of the checkout]
setlocal
for %%F in ("%~dp0..") do set "root=%%~fF"
call "%root%\scripts\environment.cmd" dev
if %errorlevel% neq 0 exit /b 1

rem The tests write their own text files in UTF-8.
set PYTHONUTF8=1
set options=
if "%~1"=="" set "options=--numprocesses=auto --maxprocesses=4 --dist=loadfile --no-loadscope-reorder"
pushd "%root%"
".venv\Scripts\python.exe" -m pytest %options% %*
set status=%errorlevel%
popd
exit /b %status%
