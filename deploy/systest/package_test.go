package systest

import (
	"bytes"
	"cmp"
	"debug/elf"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/initkit/initkit/deploy/systest/manual"
	"github.com/initkit/initkit/internal/must"
)

// release is a workbench for what a user does with a published repository.
type release struct {
	t   *testing.T
	dir string
}

// publish commits the working tree to a repository of its own, at $URL, and tags it as v1.999.0.
func publish(t *testing.T) release {
	t.Helper()
	needTools(t, "git")
	source, err := filepath.Abs(repository)
	check(t, err)
	if _, err := os.Stat(source + "/.git"); err != nil && os.Getenv("INITKIT_ALL_TOOLS") == "" {
		t.Skip("it needs a git checkout")
	}
	r := release{t, publicDir(t)}
	r.run(`git clone -q --bare "$1" origin.git
		export GIT_DIR=$PWD/origin.git GIT_WORK_TREE="$1"
		git add -A; git commit -q --allow-empty -m Release; git tag v1.999.0; git tag proto/v1.999.0`, source).expect(t, 0, "")
	return r
}

// run runs a script in the workbench, where git can reach nothing but files.
func (r release) run(script string, args ...string) result {
	r.t.Helper()
	cmd := exec.CommandContext(r.t.Context(), "sh", append([]string{"-ec", script, "sh"}, args...)...)
	cmd.Dir = r.dir
	cmd.Env = append(os.Environ(), "URL=file://"+r.dir+"/origin.git", "TOOLS="+r.dir+"/tools", "LC_ALL=C", "MAKEFLAGS=-s",
		"GIT_ALLOW_PROTOCOL=file", "GIT_CONFIG_NOSYSTEM=1", "GIT_CONFIG_GLOBAL="+r.dir+"/gitconfig",
		"GIT_AUTHOR_NAME=test", "GIT_COMMITTER_NAME=test", "EMAIL=test@localhost")
	return capture(r.t, cmd)
}

// works defines a function that boots and writes a device with an installed command.
const works = `works() { "$1" run -- getprop init.svc.logd; "$1" image --format tar -o - | tar t init; }
	`

func TestInstallFromACloneThatIsThenGone(t *testing.T) {
	t.Parallel()
	r := publish(t)
	r.run(`git clone -q $URL clone; umask 077
		mkdir -p staged/usr/bin; touch staged/usr/bin/reboot
		make -C clone install DESTDIR=$PWD/staged PREFIX=/usr
		make -C clone uninstall DESTDIR=$PWD/staged PREFIX=/usr
		find staged ! -type d
		make -C clone install PREFIX="$PWD/my prefix"
		rm -rf clone origin.git
		cd "my prefix"; find . ! -perm -o=r; find . -type f ! -path './share/doc/*' | sort`).expect(t, 0, `
		staged/usr/bin/reboot
		./bin/initkit
		./lib/initkit/…/init
		./lib/initkit/…/logtools
		./lib/initkit/…/multicall
		./lib/initkit/…/toolbox
		./share/bash-completion/completions/initkit
		./share/fish/vendor_completions.d/initkit.fish
		./share/initkit/apparmor/initkit
		./share/man/man1/initkit.1
		./share/zsh/site-functions/_initkit`)
	prefix := r.dir + "/my prefix"
	check(t, manual.CheckLinks(readManual(t, prefix+"/share/doc/initkit")))

	used := onHost(t, publicDir(t), works+`prefix="`+prefix+`"
		works "$prefix/bin/initkit"
		ln -s "$prefix/bin/initkit" link; works ./link
		./link --version; ./link run -- initkit --version
		./link run --overlay "$prefix/share/doc/initkit/deploy/example" -- getprop init.svc.camera
		bash -c '. "$0/share/bash-completion/completions/initkit"; complete -p initkit' "$prefix"
		./link image --separate --format tar -o separate.tar || ./link image --arch riscv64 --format tar -o other.tar`)
	used.expect(t, 1, `
		running
		init
		running
		init
		initkit …v1.999.0…
		initkit …v1.999.0…
		running
		complete … initkit`)
	used.logged(t, "make install-separate", "the package initkit-device-riscv64")
}

func TestDistIsReproducibleAndWorksUnpacked(t *testing.T) {
	t.Parallel()
	if os.Getenv("INITKIT_ALL_TOOLS") == "" {
		t.Skip("building for another architecture takes minutes; INITKIT_ALL_TOOLS=1 asks for it")
	}
	arches := strings.Fields(cmp.Or(os.Getenv("INITKIT_ARCHES"), "amd64 arm"))
	var made []string
	for _, arch := range arches {
		debian := cmp.Or(map[string]string{"arm": "armhf"}[arch], arch)
		made = append(made, "initkit-1.999.0-linux-"+arch+".tar.gz: OK", "initkit-device-"+arch+"_1.999.0_all.deb: OK", "initkit_1.999.0_"+debian+".deb: OK")
	}
	slices.Sort(made)
	r := publish(t)
	r.run(works+`arch=$(go env GOHOSTARCH) arches='`+strings.Join(arches, " ")+`'
		git clone -q $URL first; make -C first dist ARCHES="$arches" >&2; mv first/out/dist dist
		(umask 077; git clone -q $URL second; TZ=Asia/Tokyo make -C second dist ARCHES=$arch >&2)
		(cd dist; sha256sum -c SHA256SUMS; sha256sum -c --quiet ../second/out/dist/SHA256SUMS)
		rm -rf first second origin.git

		for file in dist/*.tar.gz; do tar xzf $file; done
		works initkit-1.999.0-linux-$arch/bin/initkit

		mkdir -p root/var/lib/dpkg; install="dpkg --root $PWD/root --log /dev/null --force-not-root --force-bad-path --force-script-chrootless"
		$install -i dist/initkit_*_$(dpkg --print-architecture).deb $(ls dist/*_all.deb | grep -v -e -${arch}_) >&2
		$install --verify; test ! -e root/etc
		mkdir -p root/etc/apparmor.d/abi; touch root/etc/apparmor.d/abi/4.0; $install -i dist/initkit_*_$(dpkg --print-architecture).deb >&2
		grep userns, root$(readlink root/etc/apparmor.d/initkit)
		ls root/usr root/usr/bin | xargs
		works root/usr/bin/initkit
		for arch in $arches; do root/usr/bin/initkit image --profile device --arch $arch --format dir -o $arch; done
		$install --purge $(dpkg-query --root root -W -f '${Package} ') >&2
		rm -r root/etc/apparmor.d/abi; rmdir root/etc/apparmor.d root/etc; ls root`).expect(t, 0, strings.Join(made, "\n")+`
		running
		init
		userns,
		root/usr: bin lib share root/usr/bin: initkit
		running
		init
		var`)
	for _, arch := range arches {
		machine := map[string]elf.Machine{"amd64": elf.EM_X86_64, "arm64": elf.EM_AARCH64, "arm": elf.EM_ARM, "riscv64": elf.EM_RISCV}[arch]
		command := "initkit-1.999.0-linux-" + arch + "/bin/initkit"
		for _, name := range []string{command, arch + "/init", arch + "/system/bin/ueventd", arch + "/system/bin/getprop"} {
			data, err := os.ReadFile(filepath.Join(r.dir, name))
			check(t, err)
			if file, err := elf.NewFile(bytes.NewReader(data)); err != nil || file.Machine != machine {
				t.Errorf("%s is not for %v: %v", name, machine, err)
			}
		}
	}
}

// The programs are those of the manual. Each ends with its output, as Go's examples do.
func TestAProgramOutsideTheRepositoryCanGoGetTheAPI(t *testing.T) {
	t.Parallel()
	sources, script, want := files{}, "", ""
	for _, page := range readManual(t, repository) {
		for _, b := range page.Blocks {
			if b.Language == manual.Go && !b.NoRun {
				_, output, found := strings.Cut(b.Text, "// Output:")
				if !found || b.File == "" {
					t.Fatalf("%s:%d: a Go example needs file=NAME/main.go, and an Output comment", page.Path, b.Line)
				}
				sources[b.File] = b.Text
				script, want = script+filepath.Dir(b.File)+"\n", want+strings.ReplaceAll(output, "//", "")
			}
		}
	}
	r := publish(t)
	// The made-up release stays out of the real module cache, which serves only the dependencies.
	r.run(`GOWORK=off go mod download -C "$2"
		export GOPROXY=file://$(go env GOMODCACHE)/cache/download GOSUMDB=off GOPRIVATE=github.com/initkit
		export GOMODCACHE=$PWD/modules GOFLAGS="$(go env GOFLAGS) -modcacherw -trimpath -tags=grpcnotrace" CGO_ENABLED=0
		git config --global url.$URL.insteadOf https://github.com/initkit/initkit
		overlay=$PWD/overlay; cd "$1"
		go mod init example.org/mine
		go get github.com/initkit/initkit/proto@latest
		go get ./...
		go build -ldflags=-s -o $overlay/system/bin/ ./...
		go list -deps -f '{{with .Module}}{{.}}{{end}}' ./... | grep initkit | sort -u`,
		sources.write(t), must.Get(filepath.Abs(repository+"/proto"))).expect(t, 0, "github.com/initkit/initkit/proto v1.999.0")
	device{flags: []string{"--profile", "device", "--overlay", "../example", "--overlay", r.dir + "/overlay"}}.expect(t, script, want)
}

func TestABreakOfAnyReleasedAPIIsCaught(t *testing.T) {
	t.Parallel()
	if os.Getenv("INITKIT_ALL_TOOLS") == "" {
		t.Skip("building buf takes minutes; INITKIT_ALL_TOOLS=1 asks for it")
	}
	publish(t).run(`git clone -q $URL clone; cd clone; file=proto/initkit/property/v1/property.proto
		try() { make breaking >log 2>&1 && echo accepted || grep -o -e 'Previously present.*' -e 'not compatible.*' log; }
		echo 'message Extra {}' >>$file; try
		git commit -qam Extra; git tag proto/v1.999.1
		git checkout -q HEAD^ $file; try
		sed -i '/rpc Get(/d' $file; try`).expect(t, 0, `
		accepted
		Previously present message "Extra" was deleted from file.
		not compatible with the release proto/v1.999.1
		Previously present RPC "Get" on service "PropertyService" was deleted.
		not compatible with the release 5b00aac`)
}
