@echo off
setlocal DisableDelayedExpansion
if exist "%~dp0Start medcal.cmd" "%~dp0Start medcal.cmd" demo
chcp 65001 >nul
echo Extract the whole zip first: right-click it and choose "Extract All".
echo 请先解压整个压缩包：右键单击它，选择“全部解压缩”。
pause
