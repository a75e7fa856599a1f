# For a whole machine.
daemon ueventd watchdogd healthd lmkd logd
