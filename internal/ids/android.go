package ids

import (
	"strconv"
	"strings"
)

// fixed holds runs of consecutive numbers; "-" is one without a name.
// net_bt_stack is gone from today's Android, and older rc files use it.
var fixed = []struct {
	first uint32
	names string
}{
	{0, "root daemon bin sys"},
	{1000, "system radio bluetooth graphics input audio camera log compass mount"},
	{1010, "wifi adb install media dhcp sdcard_rw vpn keystore usb drm"},
	{1020, "mdnsr gps - media_rw mtp - drmrpc nfc sdcard_r clat"},
	{1030, "loop_radio mediadrm package_info sdcard_pics sdcard_av sdcard_all logd shared_relro dbus tlsdate"},
	{1040, "mediaex audioserver metrics_coll metricsd webserv debuggerd mediacodec cameraserver firewall trunks"},
	{1050, "nvram dns dns_tether webview_zygote vehicle_network media_audio media_video media_image tombstoned media_obb"},
	{1060, "ese ota_update automotive_evs lowpan hsm reserved_disk statsd incidentd secure_element lmkd"},
	{1070, "llkd iorapd gpu_service network_stack gsid fsverity_cert credstore external_storage ext_data_rw ext_obb_rw"},
	{1080, "context_hub virtualizationservice artd uwb thread_network diced dmesgd jc_weaver jc_strongbox jc_identitycred"},
	{1090, "sdk_sandbox security_log_writer prng_seeder uprobestats cros_ec mmd"},
	{2000, "shell cache diag"},
	{3001, "net_bt_admin net_bt inet net_raw net_admin net_bw_stats net_bw_acct net_bt_stack readproc wakelock uhid readtracefs virtualmachine"},
	{9997, "everybody misc nobody"},
	{65534, "overflowuid"},
}

const (
	perUser  = 100000
	maxUser  = 1000
	perRange = 10000
)

// ranges are the numbered names that follow "uN_".
var ranges = []struct {
	prefix, suffix string
	first          uint32
}{
	{"a", "", 10000},
	{"a", "_cache", 20000},
	{"a", "_ext", 30000},
	{"a", "_ext_cache", 40000},
	{"i", "", 90000},
}

// computedID resolves the names that carry their number, such as oem_2901,
// u0_a12 and u10_system.
func computedID(name string) (uint32, bool) {
	if n, ok := numberIn(name, "oem_", ""); ok {
		return n, n >= 2900 && n <= 9996
	}
	if n, ok := numberIn(name, "all_a", ""); ok {
		return 50000 + n, true
	}
	head, rest, _ := strings.Cut(name, "_")
	user, ok := numberIn(head, "u", "")
	if !ok || user > maxUser {
		return 0, false
	}
	for _, r := range ranges {
		if n, ok := numberIn(rest, r.prefix, r.suffix); ok {
			return user*perUser + r.first + n, true
		}
	}
	id, ok := fixedID(rest)
	return user*perUser + id, ok
}

func numberIn(name, prefix, suffix string) (uint32, bool) {
	digits, hasPrefix := strings.CutPrefix(name, prefix)
	digits, hasSuffix := strings.CutSuffix(digits, suffix)
	n, err := strconv.ParseUint(digits, 10, 32)
	return uint32(n), hasPrefix && hasSuffix && err == nil && n < perRange
}
