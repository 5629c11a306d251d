"""What every other folder of rig may use: errors, events, the status, the run folder and child processes."""
