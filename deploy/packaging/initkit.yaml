# The Debian package, for nfpm. The script pack sets the variables.
name: initkit
arch: ${DEB_ARCH}
version: ${DEB_VERSION}
version_schema: none
maintainer: ${MAINTAINER}
section: admin
priority: optional
description: |
  Android's init system for any Linux machine
  The initkit command builds, checks and boots devices that run Android's rc
  language and system properties. It does not replace this machine's init.
conflicts:
  - initkit-device-${ARCH}
suggests: [uidmap, qemu-system, busybox-static, kmod, e2fsprogs]
contents:
  - src: ${STAGE}/usr
    dst: /usr
    type: tree
    expand: true
scripts:
  postinstall: deploy/packaging/apparmor/postinst
  preremove: deploy/packaging/apparmor/prerm
