package power

import "testing"

func TestRequests(t *testing.T) {
	for value, target := range map[string]string{"reboot": "", "reboot,": "", "reboot,recovery": "recovery", "reboot,a,b,,c": "a,b"} {
		if request, err := Parse(value); err != nil || !request.Reboot() || request.Target() != target {
			t.Errorf("%q gives target %q, %v; want %q", value, request.Target(), err, target)
		}
	}
	if request, err := Parse("shutdown,thermal"); err != nil || request.Reboot() {
		t.Errorf("shutdown gives %q, %v", request, err)
	}
	for _, value := range []string{"", "rebooting", "Shutdown", "reboot,userspace", "reboot,userspace,why"} {
		if _, err := Parse(value); err == nil {
			t.Errorf("%q is accepted", value)
		}
	}
}
