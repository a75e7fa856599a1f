package systest

import "testing"

// grpcurlCalls defines "prop METHOD JSON" and "super METHOD JSON", which print the answer on one line.
const grpcurlCalls = `
	call() { $AS grpcurl -plaintext -d "$4" unix:///dev/socket/$1.grpc $2/$3 2>&1 | tr -s ' \n' ' '; echo; }
	prop() { call propd initkit.property.v1.PropertyService "$@"; }
	super() { call supervisord initkit.supervisor.v1.SupervisorService "$@"; }
`

func TestGrpcurlListsAndDescribes(t *testing.T) {
	t.Parallel()
	device{grpcurl: true}.expect(t, grpcurlCalls+`
		for daemon in propd supervisord; do
			grpcurl -plaintext unix:///dev/socket/$daemon.grpc list
			call $daemon grpc.health.v1.Health Check {}
		done
		grpcurl -plaintext unix:///dev/socket/propd.grpc describe initkit.property.v1.PropertyService.Get
		grpcurl -plaintext unix:///dev/socket/supervisord.grpc describe initkit.supervisor.v1.TriggerRequest`, `
		grpc.health.v1.Health
		grpc.reflection.v1.ServerReflection
		grpc.reflection.v1alpha.ServerReflection
		initkit.property.v1.PropertyService
		{ "status": "SERVING" }
		grpc.health.v1.Health
		grpc.reflection.v1.ServerReflection
		grpc.reflection.v1alpha.ServerReflection
		initkit.supervisor.v1.SupervisorService
		{ "status": "SERVING" }
		initkit.property.v1.PropertyService.Get is a method:
		// Get returns one property…
		rpc Get ( .initkit.property.v1.GetRequest ) returns ( .initkit.property.v1.GetResponse );
		initkit.supervisor.v1.TriggerRequest is a message:
		// TriggerRequest names an event.
		message TriggerRequest {
		// As after "on"…
		string name = 1;
		}`)
}

func TestGrpcurlCallsPropd(t *testing.T) {
	t.Parallel()
	device{grpcurl: true}.expect(t, grpcurlCalls+`
		prop Set '{"name":"debug.x","value":"1"}'
		getprop debug.x
		prop Get '{"name":"debug.x"}'
		prop List '{"prefix":"debug."}'
		prop Get '{"name":"debug.unset"}'
		mkfifo /tmp/stream
		grpcurl -plaintext -d '{"prefix":"debug."}' unix:///dev/socket/propd.grpc initkit.property.v1.PropertyService/Watch >/tmp/stream &
		exec 3</tmp/stream
		until_line() { while read -r line <&3; do case $line in *"$1"*) echo "$line"; return;; esac; done; }
		until_line SNAPSHOT_END; setprop debug.y 2; until_line debug.y`, `
		{ "sequence": "…" }
		1
		{ "property": { "name": "debug.x", "value": "1", …"origin": { "process": { "pid": … } } } }
		{ "properties": [ { "name": "debug.x", "value": "1", …
		ERROR: Code: NotFound …
		"kind": "KIND_SNAPSHOT_END",
		"name": "debug.y",`)
}

func TestGrpcurlCallsSupervisord(t *testing.T) {
	t.Parallel()
	device{grpcurl: true, flags: withoutLogd, rc: `
		service web /system/bin/idle
		service missing /nonesuch
		    disabled
		on ping
		    setprop pong 1`}.expect(t, grpcurlCalls+`
		super GetStatus {}
		super ListServices {}
		super StopService '{"name":"web"}'
		super StartService '{"name":"web"}'
		super RestartService '{"name":"web"}'
		super StartService '{"name":"missing"}'
		super GetService '{"name":"wab"}'
		super Trigger '{"name":"property:a=1"}'
		last=$(events | wc -l)
		super Trigger '{"name":"ping"}'
		super Wait {}
		getprop pong
		super WatchEvents '{"after_sequence":'$last',"history_only":true}'
		super WatchEvents '{"after_sequence":99999}'

		mkfifo /tmp/stream
		grpcurl -plaintext -d '{"after_sequence":'$last'}' unix:///dev/socket/supervisord.grpc initkit.supervisor.v1.SupervisorService/WatchEvents >/tmp/stream &
		exec 3</tmp/stream
		read line <&3; stop web; grep -m1 SERVICE_STATE_STOPPED <&3`, `
		{ "phase": "PHASE_RUNNING", …
		{ "services": [ { "name": "web", "state": "SERVICE_STATE_RUNNING", … { "name": "missing", "state": "SERVICE_STATE_STOPPED", …
		{ "service": { "name": "web", "state": "SERVICE_STATE_STOPPED", "reason": "stopped by StopService from pid … "lastExit": { "signal": 9 } } }
		{ "service": { "name": "web", "state": "SERVICE_STATE_RUNNING", … "startCount": 2, …
		{ "service": { "name": "web", "state": "SERVICE_STATE_RUNNING", … "startCount": 3, …
		ERROR: Code: FailedPrecondition Message: service missing cannot start: there is no program /nonesuch; disabled
		ERROR: Code: NotFound Message: no service is named "wab"; did you mean "web"?
		ERROR: Code: InvalidArgument …
		{}
		{}
		1
		{ "event": … "trigger": { "trigger": "ping", … "action": … "command": { "command": { "words": [ "setprop", "pong", "1" ], … "line": 6 …
		ERROR: Code: OutOfRange …
		"state": "SERVICE_STATE_STOPPED",`)
}

func TestSupervisordJudgesCallersByTheirUID(t *testing.T) {
	t.Parallel()
	needAllIDs(t)
	device{grpcurl: true, rc: "service web /system/bin/idle"}.expect(t, grpcurlCalls+`
		for uid in 2000 1000; do
			AS="setpriv --reuid $uid --regid $uid --clear-groups"
			for method in $(grpcurl -plaintext unix:///dev/socket/supervisord.grpc list initkit.supervisor.v1.SupervisorService); do
				case ${method##*.} in WatchEvents) request='{"history_only":true}';; *) request={};; esac
				if super ${method##*.} $request | grep -q PermissionDenied; then echo "$uid may not ${method##*.}"; fi
			done
		done`, `
		2000 may not Explain
		2000 may not GetTimeline
		2000 may not Reload
		2000 may not RestartService
		2000 may not StartService
		2000 may not StopService
		2000 may not Trigger
		2000 may not WatchEvents
		1000 may not Reload
		1000 may not Trigger`)
}
