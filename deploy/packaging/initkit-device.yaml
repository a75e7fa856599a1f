# One architecture's device programs, for a machine of any other. The script pack sets the variables.
name: initkit-device-${ARCH}
arch: all
version: ${DEB_VERSION}
version_schema: none
maintainer: ${MAINTAINER}
section: admin
priority: optional
description: |
  initkit's programs for ${ARCH} devices
  With these, initkit builds images for ${ARCH} on a machine of another
  architecture.
depends:
  - initkit (= ${DEB_VERSION})
contents:
  - src: ${STAGE}/usr/lib
    dst: /usr/lib
    type: tree
    expand: true
