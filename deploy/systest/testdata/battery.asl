// A laptop for QEMU: a charger, a 20 Wh pack that counts energy, and an 80 Wh
// pack that counts charge. It starts plugged in.
//
// Writing 1000 to BAT0/alarm in sysfs makes the kernel call _BTP with 1. That
// unplugs the charger, drains the packs, and notifies the kernel as firmware does.
DefinitionBlock ("", "SSDT", 2, "INITKT", "BATTERY", 1)
{
    Scope (\_SB)
    {
        Name (PLUG, One)

        Device (ADP0)
        {
            Name (_HID, "ACPI0003")
            Name (_PCL, Package () { \_SB })
            Method (_PSR) { Return (PLUG) }
        }

        Device (BAT0)
        {
            Name (_HID, EisaId ("PNP0C0A"))
            Name (_UID, Zero)
            Name (_STA, 0x1F)
            // Unit (mW), design and last full capacity, rechargeable, mV, two alarms, two steps, names.
            Name (_BIF, Package () { 0, 24000, 20000, 1, 12000, 2000, 1000, 1, 1, "Small", "0", "LION", "initkit" })
            // State (1 discharging, 2 charging), rate, remaining capacity, mV.
            Method (_BST)
            {
                If (PLUG) { Return (Package () { 0, 0, 20000, 12600 }) }
                Return (Package () { 1, 4000, 2000, 11000 })
            }
            Method (_BTP, 1)
            {
                If (Arg0 == One)
                {
                    PLUG = Zero
                    Notify (BAT0, 0x80)
                    Notify (BAT1, 0x80)
                    Notify (ADP0, 0x80)
                }
            }
        }

        Device (BAT1)
        {
            Name (_HID, EisaId ("PNP0C0A"))
            Name (_UID, One)
            Name (_STA, 0x1F)
            Name (_BIF, Package () { 1, 5000, 5000, 1, 16000, 500, 250, 1, 1, "Large", "1", "LION", "initkit" })
            Method (_BST)
            {
                If (PLUG) { Return (Package () { 2, 2000, 500, 18000 }) }
                Return (Package () { 0, 0, 0, 14000 })
            }
        }
    }
}
