"""The shop: instances, their files, and the schedules that keys decode to."""
