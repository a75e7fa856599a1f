# For a container, whose host looks after the hardware and the memory.
daemon logd

# Services' output also goes to the container's own.
property ro.logd.console true
