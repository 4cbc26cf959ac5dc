<?xml version="1.0"?>
<!-- For Windows' Task Scheduler. Correct the paths, then:
       schtasks /create /tn "Noise map" /xml cnossos-grid-nightly.xml /ru USER /rp *
     It runs at 01:30 every night, or as soon as the machine is on again. -->
<Task version="1.2" xmlns="http://schemas.microsoft.com/windows/2004/02/mit/task">
  <RegistrationInfo>
    <Description>Update the noise map every night</Description>
  </RegistrationInfo>
  <Triggers>
    <CalendarTrigger>
      <StartBoundary>2026-01-01T01:30:00</StartBoundary>
      <ScheduleByDay>
        <DaysInterval>1</DaysInterval>
      </ScheduleByDay>
    </CalendarTrigger>
  </Triggers>
  <Settings>
    <MultipleInstancesPolicy>IgnoreNew</MultipleInstancesPolicy>
    <DisallowStartIfOnBatteries>false</DisallowStartIfOnBatteries>
    <StopIfGoingOnBatteries>false</StopIfGoingOnBatteries>
    <StartWhenAvailable>true</StartWhenAvailable>
    <ExecutionTimeLimit>PT0S</ExecutionTimeLimit>
  </Settings>
  <Actions>
    <Exec>
      <Command>cmd.exe</Command>
      <Arguments>/s /c ""C:\cnossos-grid\scripts\nightly.cmd" "C:\noise\project.toml" "C:\noise" &gt;&gt;"C:\noise\nightly.log" 2&gt;&amp;1"</Arguments>
    </Exec>
  </Actions>
</Task>
