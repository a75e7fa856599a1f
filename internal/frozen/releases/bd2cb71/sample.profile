# Every statement that a profile has.
import minimal
daemon ueventd watchdogd healthd
daemon lmkd logd
overlay root
property ro.product.model "Frozen 1"
