@echo off
setlocal DisableDelayedExpansion
set "MEDCAL_COMMAND=%~dp0medcal.cmd"
chcp 65001 >nul
title medcal
if not exist "%MEDCAL_COMMAND%" goto zipped
rem Windows Terminal opens at this size too, and may not follow a request for another.
mode con cols=120 lines=30 >nul 2>&1
rem Exports must not land in this folder, which an upgrade replaces.
cd /d "%USERPROFILE%"
rem CALL expands the name itself, once, so a percent sign in the folder's name survives.
call "%%MEDCAL_COMMAND%%" %*
if not errorlevel 1 exit /b 0
pause
exit /b 1

:zipped
echo Extract the whole zip first: right-click it and choose "Extract All".
echo 请先解压整个压缩包：右键单击它，选择“全部解压缩”。
pause
exit /b 1
