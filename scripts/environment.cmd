@echo off
rem Called by the scripts beside it, with an optional extra. Sets up .venv. Not a command.
rem None of these scripts has a block in brackets, which a bracket in a path would end.
set "test=import sys; sys.exit(sys.version_info < (3, 11))"
if not defined PYTHON goto launcher
set base="%PYTHON:"=%"
call %base% -c "%test%" >nul 2>nul
if %errorlevel% equ 0 goto found

:launcher
set base=py -3
call %base% -c "%test%" >nul 2>nul
if %errorlevel% equ 0 goto found
set base=python
call %base% -c "%test%" >nul 2>nul
if %errorlevel% equ 0 goto found
echo error: Python 3.11 or later is needed; install it, or name it in PYTHON 1>&2
exit /b 1

:found
call %base% "%~dp0set_up.py" %1
exit /b %errorlevel%
