@echo off
setlocal DisableDelayedExpansion
set "MEDCAL_PYTHON=%~dp0@PROGRAM@\python.exe"
if not exist "%MEDCAL_PYTHON%" goto incomplete
rem After a double-click, exports would land in this folder, which an upgrade replaces.
if /i "%CD%\%~1"=="%~dp0" cd /d "%USERPROFILE%"
"%MEDCAL_PYTHON%" -I -m medcal_tui %*
exit /b %errorlevel%

:incomplete
echo medcal: files are missing. Extract the whole zip, then start medcal from that folder. 1>&2
exit /b 1
